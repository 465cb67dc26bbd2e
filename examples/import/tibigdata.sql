CREATE CATALOG `tidb` WITH (
  'type' = 'tidb',
  'tidb.database.url' = 'jdbc:tidb://basic-tidb:4000/',
  'tidb.username' = 'flink',
  'tidb.password' = 'example-password',
  'tidb.streaming.source' = 'kafka',
  'tidb.streaming.codec' = 'json',
  'tidb.streaming.kafka.bootstrap.servers' = 'kafka:9092',
  'tidb.streaming.kafka.topic' = 'ticdc'
);

INSERT INTO `tidb`.`reports`.`big_orders` /*+ OPTIONS('tidb.write_mode' = 'upsert') */
SELECT id, total FROM `tidb`.`shop`.`orders` WHERE total >= 1000;
