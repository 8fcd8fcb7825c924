-- A state database of schema version 2. Every later release must open it; never edit it.
BEGIN TRANSACTION;
CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
INSERT INTO "counters" VALUES('election',1797719415499778);
INSERT INTO "counters" VALUES('serial',3);
CREATE TABLE drained (link TEXT PRIMARY KEY);
INSERT INTO "drained" VALUES('5-6');
CREATE TABLE journal (number INTEGER PRIMARY KEY, session TEXT NOT NULL, cross_connects TEXT NOT NULL);
INSERT INTO "journal" VALUES(7,'gone','{"3":[["line/1-3",-316,"line/2-3",-316,4,""]]}');
CREATE TABLE sessions (
        id TEXT PRIMARY KEY, plan TEXT NOT NULL, is_on INTEGER NOT NULL, locked_out INTEGER NOT NULL,
        standing INTEGER NOT NULL, request_id TEXT NOT NULL, request_digest TEXT NOT NULL DEFAULT '', start_mhz INTEGER);
INSERT INTO "sessions" VALUES('kept','{"source":"1","destinations":["2"],"gbps":40,"id":"kept","protection":"shared","risks":false,"nodes":false,"hitless":false,"partial":false,"priority":3,"algorithm":"dsh","modulation":"QPSK","width":2,"cost":1390,"route_cost":1390,"working":[{"link":"1-2","from":"1","to":"2","slot":0,"parent":null,"drop":true}],"cuts":{"1-2":[{"link":"1-3","from":"1","to":"3","slot":0,"parent":null,"drop":false},{"link":"2-3","from":"3","to":"2","slot":0,"parent":0,"drop":true}]},"exposed":{}}',0,1,1,'r1','d1',191100000);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "settings" VALUES('driver','{"ports": [2, 3]}');
COMMIT;
PRAGMA user_version = 2;
