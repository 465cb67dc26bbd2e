//! No password is printed, whatever becomes of the import.

use serde_json::json;

use crate::{MYSQL, mysql, try_import};

const MONGODB: &str =
    "connector.class=MongoDbConnector\ntopic.prefix=p\nmongodb.connection.string=";
const SASL: &str = "producer.override.security.protocol=SASL_SSL\nproducer.override.sasl.mechanism=PLAIN\n\
    producer.override.sasl.jaas.config=";
const AVRO: &str = "value.converter=io.confluent.connect.avro.AvroConverter\nvalue.converter.";
const FLINK: &str = "CREATE TABLE a (id INT) WITH ('connector' = 'mysql-cdc', 'hostname' = 'h', \
    'username' = 'u', 'database-name' = 'd', 'table-name' = 't', 'password' = ";

#[test]
fn a_password_is_in_no_manifest_report_or_refusal() {
    let jdbc = |url| {
        format!(
            "{FLINK}''); CREATE TABLE b (id INT) WITH ('connector' = 'jdbc', 'table-name' = 't', 'url' = '{url}'); INSERT INTO b SELECT * FROM a"
        )
    };
    let accepted = [
        format!("{MYSQL}database.password=hunter2\nacme.token=hunter2\ndriver.password=hunter2"),
        format!("{MYSQL}database.password=${{env:PASSWORD:-hunter2}}"),
        format!("{MYSQL}column.mask.hash.SHA-256.with.salt.hunter2=a.b.c"),
        format!("{MYSQL}{SASL}a.Plain required password=\"a username='hunter2'\" username=\"u\";"),
        format!("{MYSQL}{AVRO}schema.registry.url=https://u:hunter2@r:8081,https://u:hunter2@s"),
        format!("{MYSQL}{AVRO}basic.auth.user.info=u:hunter2"),
        format!("{MONGODB}mongodb://u:a@b/hunter2@h/?tlsCertificateKeyFilePassword=hunter2"),
        format!("{MONGODB}mongodb://h/?authMechanismProperties=AWS_SESSION_TOKEN:hunter2"),
        format!("{FLINK}'hunter2'); SET 's3.secret-key' = 'hunter2'"),
        jdbc("jdbc:mysql://h/d?user=u&password=hunter2@"),
        jdbc("jdbc:mysql://u:hunter2@h/d"),
    ];
    for text in accepted {
        let output = try_import(&[text.as_bytes()], None).unwrap().0;
        assert!(!(output.manifests + &output.report).contains("hunter2"), "{text}");
    }
    let refused = [
        format!("{MYSQL}database.hostname=u:hunter2@db"),
        format!("{MYSQL}database.port=hunter2"),
        format!("{MYSQL}database.pasword=hunter2"),
        format!("{MYSQL}database.password=\nhunter2"),
        format!("{MYSQL}database.password=\\uhunter2"),
        format!("{MYSQL}bootstrap.servers=u:hunter2@k:9092"),
        format!("{MONGODB}mongodb://u:1?hunter2=a@h"),
        format!("{MONGODB}mongodb://u:hunter2"),
        format!("{FLINK}hunter2)"),
        format!("{FLINK}'hunter2)"),
        jdbc("jdbc:sqlserver://h;password=hunter2"),
        r#"{"config": {"database.password": "hunter2" "a": 1}}"#.into(),
    ];
    for text in refused {
        let problem =
            try_import(&[text.as_bytes()], None).err().unwrap_or_else(|| panic!("{text}"));
        assert!(!problem.contains("hunter2"), "{problem}");
    }
}

#[test]
fn a_login_becomes_a_user_and_a_reference() {
    let imported = mysql(&format!(
        "{SASL}a.Plain required username=\"u\" password=\"${{secrets:ns/kafka:pw}}\";"
    ));
    let expected = json!({"mechanism": "Plain", "username": "u", "passwordSecretRef": {"name": "kafka", "key": "pw"}});
    assert_eq!(imported.spec()["sink"]["kafka"]["sasl"], expected);
    assert!(imported.0.report.contains("in the namespace ns"));

    let imported = mysql("database.user=${env:USER}\ndatabase.password=${file:/a:b}");
    let source = &imported.spec()["source"]["mysql"];
    assert_eq!(
        source["passwordSecretRef"],
        json!({"name": "shop-credentials", "key": "source-password"})
    );
    assert!(imported.0.report.contains("Fill in spec.source.mysql.username"));
}
