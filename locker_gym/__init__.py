"""Gymnasium environments for parcel-locker vehicle routing under random city traffic."""
