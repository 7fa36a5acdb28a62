"""A synthetic case of two stations, one degree of latitude apart, that can be solved by hand."""

LINE_VOLTS = 111.133 - 0.56 * -0.19080899537654480  # 1 V/km northward, about 50.5° N


def raw(version=33, *, line_status=1, x=0.01, north_unit=None, more_branches="", switches=""):
    """Buses 1 and 2 are joined by 3 ohm a phase. Bus 2's transformer can be replaced."""
    new = version >= 34
    before_status = "'name'," + "0," * 16 if new else "0," * 7
    unit = "{},'1 ',1,1,1,0,0,2,'',{}\n0.0001,0.01,100\n1,0\n1,0"
    return "\n".join(
        [
            f"0, 100.0, {version}, 0, 1, 50.0 / synthetic",
            "",
            "0 is no terminator in a title",
            *(["GENERAL, THRSHZ=0.0001", "0 / system-wide"] if new else []),
            "@! a comment",
            "1,'O'Hare, S/S',500,1,1,1,1,1.0",
            '2,"North",500,1,1,1,1,1.0',
            "3,'South G',20,2\n4,'North 250',250,1\n5,'North 20',20,1",
            "0 / buses\n0 / loads\n2,'1',1,0,-100\n0 / shunts\n0 / generators",
            f"1,-2,'1 ',0.0012,{x},0,{before_status}{line_status}",
            more_branches + "0 / branches",
            *([switches + "0 / switches"] if new else []),
            unit.format("1,3,0", 1),
            north_unit or unit.format("2,4,0", 1),
            "0 / transformers\nQ\n",
        ]
    )


def three_windings(status=1):
    impedances = "0.0001,0.01,100,0,0.01,100,0,0.01,100"
    return f"2,4,5,'1',1,1,1,0,0,2,'',{status}\n{impedances}\n1,0\n1,0\n0.99,0"


def gic(
    north_unit="2,4,0,'1',0.6,0.3,0,0,0,0,'YNd1',0,1.0,0,0,0,0",
    *,
    shunts="",
    branch=",,",
    version=3,
):
    return "\n".join(
        [
            f"GICFILEVRSN={version}",
            "1,'South',0,50.0,-95.0,0.5,''\n2,'North',0,51.0,-95.0,0.5,'ip-1'\n0",
            "1,1\n3,1\n2,2\n4,2\n5,2\n0",
            "1,3,0,' 1',0.6,0,0,0,0,0,'YNd1',0,1.0,0,0,0,0",
            north_unit + "\n0",
            shunts + "0",
            f"2,1,'1',{branch}\n0\n0\nQ\n",
        ]
    )


def write_case(folder, raw_text=None, gic_text=None):
    paths = folder / "case.raw", folder / "case.gic"
    for path, text in zip(paths, (raw_text or raw(), gic_text or gic()), strict=True):
        path.write_text(text)
    return paths
