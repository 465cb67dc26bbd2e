use std::collections::BTreeSet;

use fastrand::Rng;
use tailrace_mysql_family::{Gtid, GtidSet, MariaGtid, MariaPosition};

const A: &str = "0e11fa47-71ca-11e1-9e33-c80aa9429562";
const B: &str = "b0000000-0000-0000-0000-00000000000f";

fn set(text: &str) -> GtidSet {
    text.parse().unwrap()
}

/// Every transaction on its own.
type Model = BTreeSet<(String, u64)>;

fn random_set(rng: &mut Rng) -> (GtidSet, Model) {
    let (mut text, mut model) = (String::new(), Model::new());
    for _ in 0..rng.usize(..8) {
        let origin = [A, B][rng.usize(..2)].to_owned() + ["", "", ":t"][rng.usize(..3)];
        let first = rng.u64(1..16);
        let last = first + rng.u64(..6);
        text += &format!("{origin}:{first}-{last},");
        model.extend((first..=last).map(|number| (origin.clone(), number)));
    }
    (set(&text), model)
}

fn from_model<'a>(model: impl IntoIterator<Item = &'a (String, u64)>) -> GtidSet {
    set(&model.into_iter().map(|(origin, n)| format!("{origin}:{n},")).collect::<String>())
}

fn for_random_pairs(check: impl Fn((GtidSet, Model), (GtidSet, Model))) {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1000 {
        check(random_set(&mut rng), random_set(&mut rng));
    }
}

#[test]
fn a_set_contains_exactly_its_subsets() {
    for_random_pairs(|(a, model_a), (b, model_b)| {
        assert_eq!(a.contains(&b), model_a.is_superset(&model_b), "{a} and {b}");
        assert!(a.contains(&from_model(model_a.intersection(&model_b))));
    });
}

#[test]
fn extending_gives_the_union() {
    for_random_pairs(|(mut a, model_a), (b, model_b)| {
        a.extend(&b);
        assert_eq!(a, from_model(model_a.union(&model_b)));
    });
}

#[test]
fn the_difference_holds_what_the_other_set_lacks() {
    for_random_pairs(|(a, model_a), (b, model_b)| {
        assert_eq!(a.difference(&b), from_model(model_a.difference(&model_b)));
        assert_eq!(a.difference(&b).is_empty(), model_a.is_subset(&model_b));
    });
}

#[test]
fn missing_transactions_are_counted() {
    for_random_pairs(|(a, model_a), (b, model_b)| {
        assert_eq!(a.count_missing_from(&b), model_a.difference(&model_b).count() as u64);
    });
}

#[test]
fn a_printed_set_reads_back() {
    for_random_pairs(|(a, _), _| assert_eq!(set(&a.to_string()), a));
}

#[test]
fn a_set_is_printed_in_canonical_form() {
    let text = format!(" {B}:Zed:2:_a:1 ,\n{}:9-10:1-3:4-7,\n{B} : 5 - 5\n", A.to_uppercase());
    assert_eq!(set(&text).to_string(), format!("{A}:1-7:9-10,{B}:5:_a:1:zed:2"));
}

#[test]
fn blank_text_is_the_empty_set() {
    assert!(set("").is_empty() && set(" \n").is_empty());
    assert_eq!(GtidSet::default().to_string(), "");
}

#[test]
fn a_count_too_large_to_hold_saturates() {
    let all = "1-9223372036854775806";
    let huge = set(&format!("{A}:{all}:t:{all},{B}:{all}"));
    assert_eq!(huge.count_missing_from(&GtidSet::default()), u64::MAX);
}

#[test]
fn malformed_numbers_and_tags_are_refused() {
    let long_tag = format!(":{}:1", "t".repeat(33));
    for ending in ["", ":", ":0", ":5-3", ":1-", ":1::2", ":t", ":t-1:1", ":9223372036854775807"] {
        assert!(format!("{A}{ending}").parse::<GtidSet>().is_err(), "{ending}");
    }
    assert!(format!("{A}{long_tag}").parse::<GtidSet>().is_err());
}

#[test]
fn the_error_names_the_part_at_fault() {
    let error = "0-1-100".parse::<GtidSet>().unwrap_err();
    assert_eq!(error.to_string(), r#"invalid GTID set: "0-1-100" is not a server's UUID"#);
}

#[test]
fn damaged_text_never_panics() {
    for text in crate::damaged(&format!("{A}:1-5:t:7,{B}:3é")) {
        _ = text.parse::<GtidSet>();
    }
}

#[test]
fn a_set_built_one_transaction_at_a_time_has_just_those() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..200 {
        let (mut built, mut text) = (GtidSet::default(), String::new());
        for _ in 0..20 {
            let gtid = Gtid::new(rng.u128(..2), ["", "T"][rng.usize(..2)], rng.u64(1..9)).unwrap();
            let was_added = text.split(',').any(|added| added == gtid.to_string());
            assert_eq!(built.contains(&set(&gtid.to_string())), was_added);
            built.add(&gtid);
            text += &format!("{gtid},");
        }
        assert_eq!(built, set(&text));
    }
}

#[test]
fn a_set_survives_its_binary_form_and_a_part_of_that_is_refused() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..200 {
        let (original, _) = random_set(rng);
        let bytes = original.encode();
        assert_eq!(bytes[7] == 1, original.to_string().contains(":t"), "old servers know no tags");
        assert!(GtidSet::decode(&bytes[..rng.usize(..bytes.len())]).is_err());
        assert_eq!(GtidSet::decode(&bytes), Ok(original));
    }
}

#[test]
fn sets_share_a_server_whatever_its_tags_and_numbers() {
    assert!(set(&format!("{A}:1")).shares_server_with(&set(&format!("{A}:t:9,{B}:1"))));
    assert!(!set(&format!("{A}:1")).shares_server_with(&set(&format!("{B}:1"))));
}

#[test]
fn a_position_of_mariadb_keeps_the_latest_transaction_of_each_domain() {
    let position = |text: &str| text.parse::<MariaPosition>().unwrap();
    let mut moved = position("1-2-7, 0-1-5");
    moved.add(MariaGtid { domain: 0, server: 3, sequence: 6 });
    assert_eq!(moved.to_string(), "0-3-6,1-2-7");
    let others = ["", "0-1-5", "0-1-6,1-2-7", "0-3-7", "2-1-1"];
    assert_eq!(
        others.map(|other| moved.contains(&position(other))),
        [true, true, true, false, false]
    );
    for text in ["0-1", "0-1-x", "0-1-5,0-2-6", "0-1-5-6"] {
        assert!(text.parse::<MariaPosition>().is_err(), "{text}");
    }
}
