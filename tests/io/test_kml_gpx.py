"""KML, KMZ and GPX as Google Earth, ArcGIS and receivers save them. The places are simulated."""

import zipfile

import pytest

from habitatcap.errors import InputError
from habitatcap.io.references import Layer
from habitatcap.io.vector.layers import read_layer
from habitatcap.io.vector.lines import read_streams
from habitatcap.io.vector.points import places, read_records
from habitatcap.results import collecting

KML = """
<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document xsi:schemaLocation="undeclared">
<Folder><name>Streams</name>
  <Placemark><name>Rivière Mill</name><MultiGeometry>
    <Point><coordinates>-121.5,49.05</coordinates></Point>
    <LineString><coordinates>-121.5, 49.1, {top} -121.5,49.0,{foot}</coordinates></LineString>
  </MultiGeometry></Placemark></Folder>
<Folder><name>2023</name><Placemark><name>Upper</name>
  <ExtendedData><Data name="passability"><value>0.4</value></Data></ExtendedData>
  <Point><coordinates>-121.5,49.08,0</coordinates></Point></Placemark></Folder>
<Folder><name>2024</name><Placemark><name>Lower</name>
  <description><![CDATA[<table><tr><td>Lower</td></tr><tr><td><table>
    <tr bgcolor="#D4E4F3"><td>passability</td>
    <td>0.7</td></tr></table></td></tr></table>]]></description>
  <Point><coordinates>-121.5,49.02</coordinates></Point></Placemark></Folder>
</Document></kml>"""

GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="49.02" lon="-121.5"><name>R1</name><time>2024-09-03T18:00:00Z</time></wpt>
<trk><name>Walk</name><trkseg><trkpt lat="49.1" lon="-121.5"><ele>90</ele></trkpt>
<trkpt lat="49.0" lon="-121.5"><ele>10</ele></trkpt></trkseg></trk></gpx>"""


def saved(path, text):
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    else:
        path.write_text(text, encoding="utf-8")
    return Layer(path=path)


@pytest.mark.parametrize("name", ["river.kml", "river.kmz"])
def test_lines_and_points_come_from_every_folder(tmp_path, name):
    file = saved(tmp_path / name, KML.format(top=90, foot=10))
    with collecting():
        streams = read_streams(file)
    assert streams.frame["stream_name"].tolist() == ["Rivière Mill"]
    assert streams.vertices.xyz.tolist() == [[-121.5, 49.1, 90], [-121.5, 49.0, 10]]
    records = read_records(file, "barrier")
    assert places(records).geometry.y.tolist() == [49.08, 49.02]
    assert records.values("passability").tolist() == ["0.4", "0.7"]


def test_a_folder_can_be_named_and_zero_heights_are_no_elevations(tmp_path):
    file = saved(tmp_path / "river.kmz", KML.format(top=0, foot=0))
    assert not read_layer(file, "lines").has_z.any()
    assert read_layer(Layer.model_validate(f"{file.path}:2024"), "points")["name"].tolist() == [
        "Lower"
    ]
    with pytest.raises(InputError, match="no folder '2025'"):
        read_layer(Layer.model_validate(f"{file.path}:2025"), "points")


def test_waypoints_are_points_and_tracks_are_lines(tmp_path):
    file = saved(tmp_path / "walk.gpx", GPX)
    assert read_records(file, "observation").values("date").dt.year.tolist() == [2024]
    assert read_layer(file, "lines").geometry[0].coords[0] == (-121.5, 49.1, 90)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (KML[:400], "is damaged"),
        ("<html/>", "neither KML nor GPX"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "entities"),
        (KML.format(top="high", foot=0), "coordinates that cannot be read"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, problem):
    with pytest.raises(InputError, match=problem):
        read_layer(saved(tmp_path / "bad.kml", text), "lines")
