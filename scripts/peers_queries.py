"""The workloads that peers.py runs, with their targets, and each peer's queries. Every query gives distinct rows."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Workload:
    name: str
    data: str
    # The keys of a row that is an object.
    columns: tuple[str, ...]
    # The fastest of these peers should take so many times hyperset's time, and its memory.
    rivals: tuple[str, ...]
    time_target: float
    memory_target: float | None = None


COLUMNS = {"select": (), "join": ("title", "city"), "group": ("name", "titles")}

WORKLOADS = [
    *(Workload(f"{name}-xml", "papers.xml", columns, ("saxon",), 3, 1) for name, columns in COLUMNS.items()),
    *(Workload(f"{name}-json", "papers.json", columns, ("jq", "duckdb"), 2) for name, columns in COLUMNS.items()),
    Workload("dedup-json", "papers.json", (), ("jq", "duckdb"), 2),
    Workload("reach", "web.edges#0", (), ("duckdb",), 1),
    Workload("closure", "pairs.wdb", (), ("duckdb",), 1),
]

JQ = {
    "select-json": '[.bib.paper[] | select(.year > 2020 and .venue == "V7") | .title] | unique',
    "join-json": """
        (.bib.venue | map({key: .code, value: .city}) | from_entries) as $city
        | [.bib.paper[] | select(.pages > 38) | {title, city: $city[.venue]}] | unique""",
    "group-json": """
        [.bib.paper[] | {name: .author[], title}] | group_by(.name)
        | map({name: .[0].name, titles: (map(.title) | unique | length)})""",
    "dedup-json": ".bib.paper | map(.author |= sort) | unique | length",
}

SAXON = {
    "select-xml": "array { distinct-values(/bib/paper[year > 2020 and venue = 'V7']/title/string()) }",
    "join-xml": """
        let $city := map:merge(/bib/venue ! map:entry(string(code), string(city)))
        return array {
          for $paper in /bib/paper[pages > 38]
          group by $title := string($paper/title), $place := $city(string($paper/venue))
          return map { 'title': $title, 'city': $place } }""",
    "group-xml": """
        array {
          for $paper in /bib/paper, $author in $paper/author
          group by $name := string($author)
          return map { 'name': $name, 'titles': count(distinct-values($paper/title)) } }""",
}

PAPERS = """
    WITH document AS (SELECT bib FROM read_json('papers.json', maximum_object_size = 1000000000)),
         paper AS (SELECT unnest(bib.paper, max_depth := 2) FROM document),
         venue AS (SELECT unnest(bib.venue, max_depth := 2) FROM document)
"""

DUCKDB = {
    "select-json": PAPERS + "SELECT DISTINCT title FROM paper WHERE year > 2020 AND venue = 'V7'",
    "join-json": PAPERS + "SELECT DISTINCT title, city FROM paper JOIN venue ON paper.venue = code WHERE pages > 38",
    "group-json": PAPERS
    + "SELECT name, count(DISTINCT title) FROM (SELECT unnest(author) AS name, title FROM paper) GROUP BY name",
    "dedup-json": PAPERS
    + "SELECT count(*) FROM (SELECT DISTINCT title, list_sort(author), year, venue, pages FROM paper)",
    "reach": """
        CREATE TABLE edge AS
          FROM read_csv('web.edges', delim = ' ', header = false, columns = {a: 'INTEGER', b: 'INTEGER'});
        WITH RECURSIVE reach(v) AS (SELECT b FROM edge WHERE a = 0 UNION SELECT b FROM reach JOIN edge ON a = v)
        SELECT count(*) FROM reach""",
    # HorizontalTC also pairs each vertex with itself.
    "closure": r"""
        CREATE TABLE edge AS
          SELECT unnest(regexp_extract_all(content, 'null:\{fst:"(\d+)"', 1))::INTEGER AS a,
                 unnest(regexp_extract_all(content, 'null:\{fst:"\d+", snd:"(\d+)"', 1))::INTEGER AS b
          FROM read_text('pairs.wdb');
        WITH RECURSIVE vertex(v) AS (SELECT a FROM edge UNION SELECT b FROM edge),
             path(x, y) AS (SELECT v, v FROM vertex UNION SELECT x, b FROM path JOIN edge ON a = y)
        SELECT count(*) FROM path""",
}
