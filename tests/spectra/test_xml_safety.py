"""Reading mzML and mzXML opens no connection, resolves no entity, and loads pyteomics only when it is needed."""

import json
import subprocess
import sys

import pytest

from .writers import PRECURSOR, RUN_WRITERS, Scan, mzml, term

ROOTS = {".mzML": "mzML", ".mzXML": "mzXML"}
# A fresh process, since the vocabulary is loaded once in each. The hook also stops what a library would swallow.
OFFLINE_READ = """
import json, sys

connections, opened = [], []

def watch(event, args):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "urllib.Request"):
        connections.append(event)
        raise OSError("no network")
    if event == "open":
        opened.append(str(args[0]))

sys.addaudithook(watch)
from fraggraph.spectra.inputs import read_path

for path in sys.argv[1:]:
    statuses = [one.status for one in read_path(path)]
    loaded = sorted({"lxml", "numba", "pandas", "psims", "pyteomics"} & set(sys.modules))
    print(json.dumps([statuses, loaded, sum(name.endswith("psi-ms.obo.gz") for name in opened), connections]))
"""


def with_doctype(suffix, doctype, precursor):
    root = f"<{ROOTS[suffix]}"
    return RUN_WRITERS[suffix]([Scan(precursor=precursor)]).replace(root, f"<!DOCTYPE {root[1:]} {doctype}>{root}")


def test_a_fresh_process_stays_offline_and_loads_the_vocabulary_once_and_only_for_mzml(save):
    # pyteomics looks up terms and units in the vocabulary, which would go on to those that it imports.
    unknown = term(1999999, "newer term", 1, ' unitCvRef="UO" unitAccession="UO:9999999"')
    paths = [
        save("a.txt", "138.0662 100\n"),
        save("b.mzXML", RUN_WRITERS[".mzXML"]([Scan()])),
        save("c.mzML", mzml([Scan()])),
        save("d.mzML", mzml([Scan()]).replace("<scanList", f"{unknown}<scanList")),
    ]
    done = subprocess.run([sys.executable, "-c", OFFLINE_READ, *paths], capture_output=True, text=True, check=True)
    text, *runs = map(json.loads, done.stdout.splitlines())
    assert text == [["no_precursor"], [], 0, []]
    assert all("pyteomics" in loaded and "numba" not in loaded for _, loaded, _, _ in runs)
    assert [(statuses, loads, connections) for statuses, _, loads, connections in runs] == [
        (["ok"], 0, []), (["ok"], 1, []), (["ok"], 1, []),
    ]  # fmt: skip
    assert not done.stderr


@pytest.mark.parametrize("suffix", RUN_WRITERS)
@pytest.mark.parametrize("kind", ["internal", "nested", "external", "parameter"])
def test_a_file_that_declares_an_entity_is_refused(save, read_one, suffix, kind):
    value, declaration = save("value.txt", str(PRECURSOR)), save("more.dtd", f'<!ENTITY mz "{PRECURSOR}">')
    entities = {
        "internal": f'<!ENTITY mz "{PRECURSOR}">',
        "nested": '<!ENTITY a "7"><!ENTITY b "&a;&a;&a;"><!ENTITY mz "195.08&b;&b;">',
        "external": f'<!ENTITY mz SYSTEM "{value.as_uri()}">',
        "parameter": f'<!ENTITY % more SYSTEM "{declaration.as_uri()}">%more;',
    }
    compound = read_one(with_doctype(suffix, f"[{entities[kind]}]", "&mz;"), suffix)
    assert (compound.status, compound.precursor_mz) == ("damaged_file", None)
    assert "entity" in compound.reason


@pytest.mark.parametrize("suffix", RUN_WRITERS)
def test_the_entities_of_an_external_document_type_are_not_read(save, read_one, suffix):
    declaration = save("more.dtd", f'<!ENTITY mz "{PRECURSOR}">')
    doctype = f'SYSTEM "{declaration.as_uri()}"'
    compound = read_one(with_doctype(suffix, doctype, "&mz;"), suffix)
    assert (compound.status, compound.precursor_mz) == ("damaged_file", None)
    assert read_one(with_doctype(suffix, doctype, PRECURSOR), suffix).status == "ok"
