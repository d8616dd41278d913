"""Refuse the network beyond loopback, in every Python that has this folder on its path."""

import sys

HERE = (None, "", "localhost", "127.0.0.1", "::1")


def refuse_network(event, arguments):
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if host not in HERE:
        raise RuntimeError(f"a notebook reached for the network: {host}")


sys.addaudithook(refuse_network)
