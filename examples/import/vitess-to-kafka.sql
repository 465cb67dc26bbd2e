CREATE TABLE orders (
  id BIGINT,
  email STRING,
  total DECIMAL(10, 2),
  placed DATE,
  PRIMARY KEY (id) NOT ENFORCED
) WITH (
  'connector' = 'vitess-cdc',
  'hostname' = 'vtgate.db.svc',
  'port' = '15991',
  'keyspace' = 'commerce',
  'table-name' = 'commerce.orders',
  'tablet-type' = 'REPLICA'
);

CREATE TABLE paid_orders (
  id BIGINT,
  email STRING,
  total DECIMAL(10, 2),
  placed DATE,
  PRIMARY KEY (id) NOT ENFORCED
) WITH (
  'connector' = 'upsert-kafka',
  'topic' = 'paid-orders',
  'properties.bootstrap.servers' = 'kafka:9092',
  'key.format' = 'json',
  'value.format' = 'json'
);

INSERT INTO paid_orders
SELECT id, LOWER(email), total, placed FROM orders WHERE total > 0;
