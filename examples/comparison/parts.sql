CREATE TABLE part (id TEXT PRIMARY KEY, price INTEGER);
CREATE TABLE uses (whole TEXT, part TEXT);
INSERT INTO part VALUES ('bike', 400), ('wheel', 60), ('frame', 150), ('spoke', 1);
INSERT INTO uses VALUES ('bike', 'wheel'), ('bike', 'frame'), ('wheel', 'spoke');
