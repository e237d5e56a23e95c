"""``python -m locker_gym``."""

from locker_gym.cli import main

if __name__ == "__main__":
    main()
