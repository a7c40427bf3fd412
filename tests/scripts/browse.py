"""Opens a page in headless Chromium, over its debugging pipe, and prints what it saw as JSON."""
import itertools
import json
import os
import pathlib
import subprocess
import sys
import tempfile

(their_in, our_out), (our_in, their_out) = os.pipe(), os.pipe()
profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
flags = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe", f"--user-data-dir={profile.name}",
]
if os.geteuid() == 0:
    flags.append("--no-sandbox")
# Chromium reads commands from descriptor 3 and answers on 4.
launch = f'exec chromium "$@" 20<&{their_in} 21>&{their_out} 3<&20 4>&21'
browser = subprocess.Popen(["timeout", "120", "bash", "-c", launch, "chromium", *flags], pass_fds=(their_in, their_out),
                           stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
os.close(their_out)
numbers, events, unread = itertools.count(1), [], b""


def receive():
    global unread
    while b"\0" not in unread:
        unread += os.read(our_in, 1 << 16) or sys.exit("Chromium closed its pipe")
    message, unread = unread.split(b"\0", 1)
    events.append(json.loads(message))
    return events[-1]


def call(method, tab=None, **params):
    command = {"id": next(numbers), "method": method, "params": params, **({"sessionId": tab} if tab else {})}
    os.write(our_out, json.dumps(command).encode() + b"\0")
    while (answer := receive()).get("id") != command["id"]:
        pass
    return answer["result"]


def named(method):
    return [event["params"] for event in events if event.get("method") == method]


target = call("Target.createTarget", url="about:blank")["targetId"]
tab = call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
for domain in ["Page", "Network", "Log", "Runtime"]:
    call(f"{domain}.enable", tab)
events.clear()
call("Page.navigate", tab, url=pathlib.Path(sys.argv[1]).resolve().as_uri())
while not named("Page.loadEventFired"):
    receive()
seen = call("Runtime.evaluate", tab, returnByValue=True, expression="""({
    title: document.querySelector('h1').textContent,
    figures: document.querySelectorAll('figure svg').length,
    scripts: document.scripts.length,
    labels: [...new Set([...document.querySelectorAll('svg text')].map(text => text.textContent.trim()))],
})""")["result"]["value"]
seen["errors"] = named("Log.entryAdded") + named("Runtime.exceptionThrown") + named("Runtime.consoleAPICalled")
seen["requests"] = sum(not sent["request"]["url"].startswith("data:") for sent in named("Network.requestWillBeSent"))
os.write(our_out, json.dumps({"id": next(numbers), "method": "Browser.close"}).encode() + b"\0")
browser.wait()
print(json.dumps(seen))
