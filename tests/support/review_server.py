"""`rtmonitor review` in a process of its own, and requests to it as its page makes them."""

import html
import http.client
import json
import re
import subprocess
from pathlib import Path
from subprocess import PIPE
from urllib.parse import urlsplit

from tests.support.forked import Forked
from tests.support.running import COMMAND


class ReviewServer:
    def __init__(self, *arguments, cwd=".", port=0, is_fresh=False):
        """Only a fresh process starts as a user's does, and can follow a study. A forked one is quicker."""
        arguments, cwd = (
            ["review", *map(str, arguments), "--no-browser", "--port", str(port)],
            Path(cwd).resolve(),
        )
        if is_fresh:
            self.process = subprocess.Popen(
                [*COMMAND, *arguments], cwd=cwd, stdout=PIPE, stderr=PIPE, text=True
            )
        else:
            self.process = Forked(*arguments, cwd=cwd)
        self.address = self.process.stdout.readline().strip()
        assert self.address, self.process.communicate()[1]
        parts = urlsplit(self.address)
        self.port, self.query = parts.port, parts.query

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()
        self.process.__exit__(*error)

    def kill(self):
        if self.process.returncode is None:
            self.process.kill()
            self.process.communicate()

    def stop(self):
        """Its exit status, and what it said."""
        self.process.terminate()
        self.process.wait(60)
        said = self.process.communicate()[1]
        return self.process.returncode, said

    def ask(self, path, content=None, headers=None):
        """The status and the text of the answer. With content it is a POST."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            body = None if content is None else json.dumps(content)
            connection.request("GET" if content is None else "POST", path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def listed(self):
        """Each row of the list, as the text of its cells."""
        rows = re.findall("<tr.*?</tr>", self.ask(f"/?{self.query}")[1].partition("<tbody>")[2], re.DOTALL)
        cells = (re.findall("<t[dh].*?</t[dh]>", row, re.DOTALL) for row in rows)
        return [[html.unescape(re.sub("<[^>]*>", "", cell)).strip() for cell in row] for row in cells]

    def tab(self, name):
        return Tab(self, name)


class Tab:
    """One recording's page, without a browser."""

    def __init__(self, server, name):
        status, self.page = server.ask(f"/recordings/{name}?{server.query}")
        assert status == 200, self.page
        self.server = server
        self.urls = json.loads(re.search('id="viewer-server">(.*?)</script>', self.page)[1])
        self.revision = self.urls["revision"]

    def post(self, made=(), withdrawn=()):
        status, text = self.server.ask(self.urls["editsUrl"], {"made": made, "withdrawn": withdrawn})
        return status, json.loads(text)

    def news(self):
        status, text = self.server.ask(f"{self.urls['analysisUrl']}&after={self.revision}")
        assert status == 200, (status, text)
        news = json.loads(text)
        self.revision = news["revision"]
        return news

    def edit(self, *made, withdrawn=()):
        """Saves edits, and returns the analysis that follows."""
        status, answer = self.post(made, withdrawn)
        assert status == 200, answer
        return self.news()


def row(time_s, action, end_s=None, label=""):
    return {"time_s": time_s, "action": action, "end_s": end_s, "label": label}
