"""Short ways to write the capacity markets' tables. Hours are those of the clock on Wednesday 2026-11-04."""

DAY = "2026-11-04"
GATE = "2026-11-03T07:30"
GROUPS = {"fjellkraft": "NOKG90901", "elvekraft": "NOKG90902"}
OPTIONAL = ("min_mw", "block", "curve", "link", "limit_group", "max_duration", "rest")


def span(start, end, day=DAY):
    return f"{day}T{start:02}:00,{day}T{end:02}:00"


def bid(ref, mw, price, *, product="mFRR", direction="up", hours=(10, 11), day=DAY, group="{group}", **optional):
    assert set(optional) <= set(OPTIONAL)
    tail = ",".join(str(optional.get(name, "")) for name in OPTIONAL)
    return f"{ref},{product},{group},{direction},{span(*hours, day)},{mw},{price},{tail}"


def bids(*rows, user="fjellkraft"):
    header = "id,product,station_group,direction,start,end,mw,price," + ",".join(OPTIONAL)
    return "\n".join([header, *rows]).replace("{group}", GROUPS.get(user, ""))


def place(world, *rows, user="fjellkraft"):
    return world.store(user, "capacity-bids", bids(*rows, user=user))


def want(world, mw, *, product="mFRR", zone="NO2", direction="up", hours=(10, 11)):
    world.store(
        "staff", "demand", f"product,zone,direction,start,end,mw\n{product},{zone},{direction},{span(*hours)},{mw}"
    )


def listed(world, user="fjellkraft", day=DAY):
    return world.api(user).get(f"/api/v1/bids/?day={day}&market=capacity").json()["results"]
