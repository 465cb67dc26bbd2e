CREATE TYPE mood AS ENUM ('sad', 'ok', 'very, very glad');
CREATE DOMAIN price AS NUMERIC(8, 3);
CREATE DOMAIN code AS VARCHAR(5);
CREATE TYPE pair AS (a INT, b TEXT);
CREATE TABLE every_type (
  id INT PRIMARY KEY, flag BOOLEAN, i16 SMALLINT, i32 INT NOT NULL, i64 BIGINT, object OID, f32 REAL, f64 DOUBLE PRECISION,
  fixed NUMERIC(30, 6), whole NUMERIC(5), free NUMERIC, cash MONEY, cost price, short code,
  padded CHAR(4), bounded VARCHAR(10), words TEXT NOT NULL, letter "char", label NAME, nocase CITEXT, raw BYTEA,
  one_bit BIT(1), bits BIT(10), some_bits VARBIT(70),
  day DATE, clock TIME, clock3 TIME(3), clock0 TIME(0), zoned_clock TIMETZ, moment TIMESTAMP, moment3 TIMESTAMP(3),
  instant TIMESTAMPTZ, instant0 TIMESTAMPTZ(0), span INTERVAL,
  uid UUID, doc JSON, bin_doc JSONB, markup XML, pairs HSTORE, path LTREE, search TSVECTOR, feeling mood,
  host INET, net CIDR, mac MACADDR, mac8 MACADDR8,
  ints INT4RANGE, longs INT8RANGE, numbers NUMRANGE, days DATERANGE, moments TSRANGE, instants TSTZRANGE,
  spot POINT, rectangle BOX, ring CIRCLE,
  flags BOOLEAN[], shorts SMALLINT[], counts INT[], totals BIGINT[], floats REAL[], doubles DOUBLE PRECISION[],
  amounts NUMERIC(6, 2)[], texts TEXT[], codes VARCHAR(3)[], blobs BYTEA[], dates DATE[], stamps TIMESTAMP[],
  zoned_stamps TIMESTAMPTZ[], uids UUID[], docs JSONB[], feelings mood[], hosts INET[],
  couple pair, place PG_LSN, spans INTERVAL[]
);
ALTER TABLE every_type REPLICA IDENTITY FULL;
-- rows
INSERT INTO every_type VALUES (
  1, true, -32768, 2147483647, -9223372036854775808, 4294967295, 1.1, 1e300,
  -123456789012345678901234.000001, 99999, 1.2300, -1234567.89, 12.5, 'abc',
  'ab', 'é😀', E'line\n"quoted" \\', 'x', 'a name', 'MiXed', '\x00ff10',
  B'1', B'0100000011', B'101',
  '2026-02-28', '03:04:05.678901', '23:59:59.999', '01:02:03', '03:04:05.6+05:30', '2026-01-02 03:04:05.678901', '1969-12-31 23:59:59.999',
  '2026-01-02 03:04:05.6+02', '1970-01-01 00:00:00+00', '1 year 2 mons 3 days 04:05:06.7',
  'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', '{"b": 1,  "a": [true]}', '{"b": 1,  "a": [true]}', '<a>b</a>', 'a=>1, "b \"c"=>NULL', 'top.science', 'a:1 fat:2', 'very, very glad',
  '192.0.2.1/24', '2001:db8::/32', '08:00:2b:01:02:03', '08:00:2b:01:02:03:04:05',
  '[1,5]', 'empty', '(1.5,)', '[2026-01-01,2026-02-01)', '[2026-01-01 10:00,infinity)', '[2026-01-01 10:00+02,2026-01-02 10:00+02)',
  '(1.5,-2)', '(1,1),(0,0)', '<(1,2),3>',
  '{t,f,NULL}', '{1,-2}', '{1,NULL,3}', '{9223372036854775807}', '{1.5}', '{0.1,1e-300}',
  '{1.50,-2}', '{"a,b","","NULL",NULL,"q\"\\"}', '{abc}', '{"\\x01ff"}', '{2026-01-02}', '{"2026-01-02 03:04:05.6"}',
  '{"2026-01-02 03:04:05.6+02"}', '{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11}', '{"{\"a\": 1}"}', '{sad,ok}', '{192.0.2.1}',
  '(1,"x y")', '0/16B3748', '{"1 day"}'
);
INSERT INTO every_type (id, i32, words) VALUES (2, 0, '');
INSERT INTO every_type (id, i32, words, f32, f64, day, moment, moment3, instant, clock, span, counts, bits)
VALUES (3, 0, '', 'NaN', '-Infinity', 'infinity', 'infinity', '-infinity', '-infinity', '24:00:00', '-1 day -00:00:00.000001', '{}', B'0000000000');
INSERT INTO every_type (id, i32, words, day, moment, instant, zoned_clock, free)
VALUES (4, 0, '', '0044-03-15 BC', '-infinity', '10000-01-01 00:00:00+00', '23:00:00-02', -100000);
