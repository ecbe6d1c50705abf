"""Stand-ins for the servers. Only the transport is replaced: astroquery itself runs."""

import http.client
import io
from urllib.parse import parse_qs

from astropy.io.votable import from_table
from astropy.table import Table

CAPABILITIES = b"""<?xml version="1.0"?>
<vosi:capabilities xmlns:vosi="http://www.ivoa.net/xml/VOSICapabilities/v1.0"
 xmlns:tr="http://www.ivoa.net/xml/TAPRegExt/v1.0"
 xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<capability standardID="ivo://ivoa.net/std/TAP" xsi:type="tr:TableAccess">
<language><name>ADQL</name><version>2.0</version></language>
<outputFormat><mime>application/x-votable+xml</mime></outputFormat>
<outputLimit><default unit="row">50000</default><hard unit="row">2000000</hard></outputLimit>
</capability></vosi:capabilities>"""


def votable(tables):
    document = from_table(Table({"unused": [0]}))
    resource = document.resources[0]
    resource.tables.clear()
    for number, (name, table) in enumerate(tables.items()):
        element = from_table(table, table_id=f"t{number}").get_first_table()
        element.name = name
        resource.tables.append(element)
    content = io.BytesIO()
    # astropy's compiled writer overruns its buffer by one byte if a row fills it exactly.
    document.to_xml(content, _debug_python_based_parser=True)
    return content.getvalue()


class Servers:
    """What each service holds, and the requests that it received."""

    def __init__(self):
        self.vizier, self.simbad, self.gaia = {}, None, None
        self.requests = []
        self.rewrite = lambda content: content

    def answer(self, url, body):
        if "capabilities" in url:
            return CAPABILITIES
        if "notification" in url:
            return b""
        if "vizier" in url:
            self.requests.append(body)
            fields = dict(line.partition("=")[::2] for line in body.splitlines())
            most = None if fields["-out.max"] == "unlimited" else int(fields["-out.max"])
            tables = {n: t[:most] for n, t in self.vizier.items() if fields["-source"] in n}
        else:
            self.requests.append(parse_qs(body)["QUERY"][0])
            tables = {"result": self.simbad if "simbad" in url else self.gaia}
        return self.rewrite(votable(tables))


def replace_transport(monkeypatch):
    import requests
    import urllib3

    servers = Servers()

    def send(adapter, request, **options):
        content = io.BytesIO(servers.answer(request.url, request.body))
        raw = urllib3.HTTPResponse(content, status=200, preload_content=False)
        return adapter.build_response(request, raw)

    class Connection:
        def __init__(self, host, port):
            pass

        def request(self, method, url, body, headers):
            self.reply = io.BytesIO(servers.answer(url, body))
            self.reply.status, self.reply.reason, self.reply.getheaders = 200, "OK", list

        def getresponse(self):
            return self.reply

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", send)
    monkeypatch.setattr(http.client, "HTTPSConnection", Connection)
    return servers
