"""Flat layers beyond a DtN line. They do not mix the orders, so each is a problem in y alone, and none is meshed."""
