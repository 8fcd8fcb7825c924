-- A state database of schema version 1. Every later release must open it; never edit it.
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
INSERT INTO "counters" VALUES('election',1797629225330262);
CREATE TABLE drained (link TEXT PRIMARY KEY);
INSERT INTO "drained" VALUES('5-6');
CREATE TABLE sessions (
        id TEXT PRIMARY KEY, plan TEXT NOT NULL, is_on INTEGER NOT NULL, locked_out INTEGER NOT NULL,
        standing INTEGER NOT NULL, request_id TEXT NOT NULL);
INSERT INTO "sessions" VALUES('kept','{"source":"1","destinations":["2"],"gbps":40,"id":"kept","protection":"shared","risks":false,"nodes":false,"hitless":false,"partial":false,"priority":3,"algorithm":"dsh","modulation":"QPSK","width":2,"cost":1390,"route_cost":1390,"working":[{"link":"1-2","from":"1","to":"2","slot":0,"parent":null,"drop":true}],"cuts":{"1-2":[{"link":"1-3","from":"1","to":"3","slot":0,"parent":null,"drop":false},{"link":"2-3","from":"3","to":"2","slot":0,"parent":0,"drop":true}]},"exposed":{}}',0,1,1,'r1');
COMMIT;
