"""Formats other than tables. GPSBabel writes them, and says what they hold."""
import bz2
import gzip
import io
import json
import re
import shutil
import subprocess
import zipfile
from functools import reduce
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

AS_GIVEN = ["--process-noise", 1e6, "--measurement-noise", 1e-3, "--no-robust"]


def ride(start="2024-05-04 23:59:30"):
    points = [f'<trkpt lat="{-33.4 + k / 1e4 + k * k / 1e6:.6f}" lon="{-0.00405 + k / 1e4:.6f}">'
              f"<ele>{500 + k / 2}</ele><time>{time:%FT%T}Z</time><sat>9</sat><extensions>"
              f"<x:TrackPointExtension><x:hr>{120 + k}</x:hr></x:TrackPointExtension></extensions>"
              "</trkpt>\n" for k, time in enumerate(pd.date_range(start, periods=60, freq="s"))]
    return ('<?xml version="1.0" encoding="UTF-8"?>\n<!-- exported -->\n<gpx version="1.1" '
            'creator="watch" xmlns="http://www.topografix.com/GPX/1/1" '
            'xmlns:x="http://www.garmin.com/xmlschemas/TrackPointExtension/v1">\n'
            "  <metadata><name>Up &amp; down</name><desc><![CDATA[<b>]]></desc></metadata>\n"
            '  <wpt lat="-33.4" lon="0"><name>Caf\u00e9</name></wpt>\n'
            '  <rte><rtept lat="1" lon="2"/></rte>\n'
            f"  <trk><name>Ride</name><type>cycling</type><trkseg>\n{''.join(points[:40])}"
            f"</trkseg><trkseg>\n{''.join(points[40:])}</trkseg></trk>\n</gpx>\n")


def babel(path, kind, to_kind, to, *filters):
    if not shutil.which("gpsbabel"):
        pytest.skip("GPSBabel is not installed, and conda-forge has none")
    subprocess.run(["gpsbabel", "-t", "-i", kind, "-f", path, "-x", "nuketypes,waypoints,routes",
                    *filters, "-o", to_kind, "-F", to], check=True, capture_output=True)
    return to


def babel_points(path, kind):
    root = ElementTree.parse(babel(path, kind, "gpx", path.with_suffix(".again"))).getroot()
    return pd.DataFrame([{"lat": float(point.get("lat")), "lon": float(point.get("lon")),
                          "alt": float(point.findtext("{*}ele", "nan")),
                          "time": point.findtext("{*}time")}
                         for point in root.iterfind(".//{*}trkpt")])


def assert_same_points(ours, theirs):
    assert list(pd.to_datetime(ours["time"])) == list(pd.to_datetime(theirs["time"]))
    assert np.allclose(ours[["lat", "lon"]], theirs[["lat", "lon"]], rtol=0, atol=2e-8)
    assert np.allclose(ours["alt"], theirs["alt"], rtol=0, atol=1e-3)


@pytest.mark.parametrize("kind", ["gpx,gpxver=1.0", "nmea", "gtrnctr", "gtrnctr,course=0",
                                  "kml,track=1,points=0,lines=0"])
def test_a_reader_agrees_with_gpsbabel(smooth, tmp_path, kind):
    (tmp_path / "ride.gpx").write_text(ride())
    fixes = ["-x", "track,fix=3d"] if kind == "nmea" else []
    written = babel(tmp_path / "ride.gpx", "gpx", kind, tmp_path / "written", *fixes)
    # Reading both, GPSBabel gives each GGA the time of the next RMC. But RMC alone has no heights.
    theirs = babel_points(written, "nmea,gpgga=0" if kind == "nmea" else kind.split(",")[0])
    theirs["alt"] = theirs["alt"].fillna(pd.Series(500 + np.arange(60) / 2))
    assert len(theirs) == 60
    assert_same_points(smooth(written, *AS_GIVEN), theirs)
    packed = gzip.compress(written.read_bytes()[:999]) + gzip.compress(written.read_bytes()[999:])
    assert_same_points(smooth(packed, *AS_GIVEN), theirs)


def test_the_stamped_points_of_kml_are_a_track(smooth, tmp_path):
    (tmp_path / "ride.gpx").write_text(ride())
    result = smooth(babel(tmp_path / "ride.gpx", "gpx", "kml", tmp_path / "ride.kml"), *AS_GIVEN)
    assert_same_points(result, babel_points(tmp_path / "ride.gpx", "gpx"))
    assert set(result["track"]) == {"Ride"}


def test_a_gpx_comes_back_with_only_its_positions_heights_and_statuses_changed(smooth, tmp_path):
    def without_those(text):
        return re.sub(r'(?<=<trkpt) lat="[^"]*" lon="[^"]*"|<ele>[^<]*|<type>used</type>', "", text)

    for given in [ride(), ride().replace("\n", "\r\n").replace("Z</time>", "</time>")]:
        smooth(given, "-o", "out.gpx")
        written = (tmp_path / "out.gpx").read_bytes().decode()
        assert without_those(written) == without_those(given)
        assert written.count("</time><type>used</type><sat>") == 60
    assert_same_points(smooth(ride()), babel_points(tmp_path / "out.gpx", "gpx"))
    assert list(smooth(tmp_path / "out.gpx", "--keep", "hr")["hr"]) == list(range(120, 180))

    smooth(ride().replace("<sat>", "<type>mine</type><sat>"), "-o", "out.gpx")
    assert (tmp_path / "out.gpx").read_text().count("<type>mine</type><sat>") == 60
    smooth(ride(), "--every", 0.5, "-o", "out.gpx")
    root = ElementTree.parse(tmp_path / "out.gpx").getroot()
    assert [len(segment) for segment in root.iterfind(".//{*}trkseg")] == [79, 40]
    assert root.findtext("{*}wpt/{*}name") == "Caf\u00e9"


def test_any_name_gives_well_formed_xml_and_a_time_keeps_its_lack_of_a_zone(smooth, tmp_path):
    name = "<a&\x01\ufffe]]>"
    smooth(f"id,time,lat,lon\n{name},2024-05-04 09:00,1,2\n", "-o", "out.gpx")
    root = ElementTree.parse(tmp_path / "out.gpx").getroot()
    assert root.findtext(".//{*}name").replace("\ufffd", "") == "<a& ]]>"
    assert root.findtext(".//{*}time") == "2024-05-04T09:00:00"
    smooth(ride().replace("Ride", "R&#1;&#xD800; & co"), "-o", "out.gpx")
    assert ElementTree.parse(tmp_path / "out.gpx").findtext("{*}trk/{*}name").endswith(" & co")


def test_geojson_is_cut_at_the_date_line_and_read_again(smooth, tmp_path):
    text = "id,time,lat,lon,hr\na,0,40,170,1\na,9000,44,190,2\na,18000,48,170,3\nb,5,1,359,4\n"
    smooth(text, *AS_GIVEN, "--keep", "-o", "out.geojson")
    crossing, lone = json.loads((tmp_path / "out.geojson").read_text())["features"]
    lines = crossing["geometry"]["coordinates"]
    assert np.allclose(sum(lines, []), [[170, 40], [180, 42], [-180, 42], [-170, 44], [-180, 46],
                                        [180, 46], [170, 48]])
    assert crossing["properties"]["hr"] == ["1", None, None, "2", None, None, "3"]
    assert np.allclose(lone["geometry"]["coordinates"], [-1, 1])
    again = smooth(tmp_path / "out.geojson", *AS_GIVEN)
    assert list(again["track"] + again["time"]) == ["a0", "a9000", "a18000", "b5"]
    assert np.allclose(again["lon"] % 360, [170, 190, 170, 359])


def sentence(body):
    return f"${body}*{reduce(lambda a, b: a ^ b, body.encode()):02X}\r\n"


def test_an_nmea_log_with_a_cold_start_a_midnight_and_damage(smooth):
    clocks = ["235957", "235958", "235959", "000000", "000001", "000002"]
    fixes = [sentence(f"GNGGA,{clock}.00,4807.{6 * k:03},N,01131.000,W,1,08,0.9,545.4,M,46.9,M,,")
             for k, clock in enumerate(clocks)]
    fixes[0] = sentence("GNGGA,235957.00,,,,,0,00,99.9,,,,,,")
    fixes[4] = fixes[4].replace("4807", "4907")
    dated = sentence("GNRMC,000002.00,A,4807.030,N,01131.000,W,21.6,0.0,010125,,,A")
    unset = sentence("GNRMC,120003.00,V,,,,,,,060180,,,N")
    assert smooth("!AIVDM,1,1,,A,1,0*00\r\n" + unset + dated)["status"][0] == "no-time"
    result = smooth("08,0.9*4F\r\n" + "".join(fixes) + dated)
    assert list(result["time"][[0, 4]]) == ["2024-12-31T23:59:57Z", "2025-01-01T00:00:02Z"]
    assert list(result["status"]) == ["no-fix"] + 4 * ["used"]
    assert "left out: 1, the first at in, line 6" in result.attrs["notes"]
    live = smooth("".join(fixes), "--lag", 5, "--process-noise", 1, "--measurement-noise", 1)
    for each in [result, smooth("".join(fixes)), live]:
        assert np.allclose(each[["v_north", "lon"]][1:], [11.119, -11.516667], atol=0.01)


@pytest.mark.parametrize("names, spell", [
    ("latitude(deg) longitude(deg) height(m)", lambda k: f"{k / 1e4} -0.5 7"),
    ("latitude(d'\") longitude(d'\") height(m)", lambda k: f"0 00 {0.36 * k:08.5f} -0 30 00.0 7"),
    ("x-ecef(m) y-ecef(m) z-ecef(m)", lambda k: f"6377901.1397 -55659.1000 {11.05743 * k}")])
@pytest.mark.parametrize("time", ["2024/05/04 09:00:0{}.000", "2312 55080{}.000"])
def test_the_forms_of_an_rtklib_solution(smooth, names, spell, time):
    rows = "".join(f"{time.format(k)}  {spell(k)}  1  9\n" for k in range(6))
    result = smooth(f"% program : RTKPOST\n%\n%  GPST  {names}  Q  ns\n{rows}", "--keep", "Q")
    assert np.allclose(result[["lon", "alt", "v_north", "Q"]], [-0.5, 7, 11.057, 1], atol=2e-3)
    assert pd.Timestamp(result["time"][1]) == pd.Timestamp("2024-05-04 09:00:01")


def zipped(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, "t,x\n")
    return content.getvalue()


@pytest.mark.parametrize("content, words", [
    (b"\x0e\x10\x43\x08\x78\x06\x09\x00.FIT\x96\x85", "gpsbabel -i garmin_fit"),
    (b"PAR1\x15\x04\x15\x10", "read_parquet"), (gzip.compress(b"PAR1\x15\x04"), "read_parquet"),
    (zipped("a.csv"), "zip archive"), (zipped("[Content_Types].xml"), "workbook"),
    (zipped("doc.kml"), "KMZ"), (bz2.compress(b"t,x\n"), "bzcat"),
    (b'[{"t": 0, "x": 1}]', "read_json"), (b"<html></html>", "is not GPX, TCX or KML"),
    (gzip.compress(b"t,x\n0,1\n1,2\n")[:-5], "cut short"),
    (gzip.compress(b"t,x\n0,1\n1,2\n")[:-8] + bytes(8), "damaged"),
    (gzip.compress(b"t,x\n" + b"1" * 5_000_000), "longer than the limit")], ids=range(12))
def test_what_is_not_read_is_named(smooth, content, words):
    assert words in smooth(content, fails=True)
