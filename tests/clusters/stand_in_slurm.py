"""A model of sbatch, squeue and scancel that misbehaves to order: stand_in_slurm.py FOLDER COMMAND ARGUMENT...

A reply, from FOLDER/replies.json, may have these keys:

out, err, status   what the command prints and returns; {id} is the new job's number
acts               whether it does its work; by default, if the status is 0
sleep              seconds between its work and its end
runs, cluster      of sbatch: whether the job starts, and the cluster that it goes to
state, reason      of squeue: what it says of the jobs that are in the queue
siblings           of squeue: what it says instead when asked about the whole federation
"""

import fcntl
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

FIRST_JOB = 7001


def option(arguments, name):
    return next((each.partition("=")[2] for each in arguments if each.startswith(f"{name}=")), "")


def sbatch(jobs, arguments, reply):
    number = str(FIRST_JOB + len(jobs))
    jobs[number] = {"state": "PENDING", "script": arguments[-1], "cluster": reply.get("cluster", "")}
    if reply.get("runs"):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(["bash", arguments[-1]], start_new_session=True, **quiet)
        jobs[number] |= {"state": "RUNNING", "pid": process.pid}
    return reply.get("out", "Submitted batch job {id}\n").format(id=number)


def squeue(jobs, arguments, reply):
    lines = []
    for number, job in jobs.items():
        if job["cluster"] != option(arguments, "--clusters"):
            continue
        states = [job["state"]]
        if job["state"] != "CANCELLED":
            states = [reply.get("state", job["state"])]
            states = reply.get("siblings", states) if "--federation" in arguments else states
        for state in states:
            line = option(arguments, "--format")
            for code, value in {"%i": number, "%T": state, "%r": reply.get("reason", "None")}.items():
                line = line.replace(code, value)
            lines.append(line.replace("%o", job["script"]) + "\n")
    return "".join(lines)


def scancel(jobs, arguments, reply):
    for number in set(arguments) & set(jobs):
        if jobs[number]["cluster"] == option(arguments, "--clusters"):
            jobs[number]["state"] = "CANCELLED"
            with suppress(KeyError, ProcessLookupError):
                os.killpg(jobs[number].pop("pid"), signal.SIGKILL)
    return ""


def main(folder, command, *arguments):
    folder = Path(folder)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        path = folder / "state.json"
        state = json.loads(path.read_text()) if path.exists() else {"jobs": {}, "calls": []}
        replies = json.loads((folder / "replies.json").read_text()).get(command, [{}])
        earlier_calls = sum(call[0] == command for call in state["calls"])
        reply = replies[min(earlier_calls, len(replies) - 1)]
        state["calls"].append([command, *arguments])
        out = reply.get("out", "")
        if reply.get("acts", reply.get("status", 0) == 0):
            out = {"sbatch": sbatch, "squeue": squeue, "scancel": scancel}[command](state["jobs"], arguments, reply)
        (folder / "state.new").write_text(json.dumps(state))
        (folder / "state.new").replace(path)
    time.sleep(reply.get("sleep", 0))
    sys.stdout.write(out)
    sys.stderr.write(reply.get("err", ""))
    return reply.get("status", 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
