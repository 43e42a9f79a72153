"""Plain HTTP, to servers that a test has started on loopback."""

import http.client
import json
from contextlib import closing


def call(address, method, path, body=None, **headers):
    """The status and the reply, as JSON where it is. A mapping is sent as JSON; `Sec_Fetch_Site` is Sec-Fetch-Site."""
    body = json.dumps(body) if isinstance(body, dict) else body
    with closing(http.client.HTTPConnection(address.removeprefix("http://"), timeout=120)) as connection:
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, path, body.encode() if isinstance(body, str) else body, named)
        reply = connection.getresponse()
        content = reply.read()
        return reply.status, json.loads(content) if "json" in reply.getheader("Content-Type", "") else content
