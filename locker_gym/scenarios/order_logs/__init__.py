"""Reading a log of orders, as people export it."""

from locker_gym.scenarios.order_logs.reading import OrderLog, read_order_log

__all__ = ["OrderLog", "read_order_log"]
