"""Suites: fixed lists of settings to train on, and others that are held out."""
