-- options: {"schemas": ["legacy", "Stara \"shema\""]}
CREATE SCHEMA "Stara ""shema""";
CREATE TABLE "Stara ""shema"""."Čšž %s 'parcele' {0} $b0$" (
    "Ključ %" int PRIMARY KEY, "Oblika ""č"" %(x)s {}" geometry(Polygon, 3912) NOT NULL,
    "select" geometry(Point, 3912));
INSERT INTO "Stara ""shema"""."Čšž %s 'parcele' {0} $b0$"
SELECT n, sample.plot(n), sample.spot(n) FROM generate_series(1, 9) n;
CREATE INDEX "Indeks ž" ON "Stara ""shema"""."Čšž %s 'parcele' {0} $b0$"
    USING gist ("Oblika ""č"" %(x)s {}", "select");
CREATE VIEW "Stara ""shema"""."Pogled; --" AS TABLE "Stara ""shema"""."Čšž %s 'parcele' {0} $b0$";
CREATE TABLE legacy.žžžžžžžžžžžžžžžžžžžžžžžžžžžžžžža (
    ččččččččččččččččččččččččččččččča geometry CHECK (ST_SRID(ččččččččččččččččččččččččččččččča) = 3912),
    čččččččččččččččččččččččččččččččb geometry(Point, 3912) UNIQUE);
INSERT INTO legacy.žžžžžžžžžžžžžžžžžžžžžžžžžžžžžžža VALUES (sample.spot(1), sample.spot(2));
