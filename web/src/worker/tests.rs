use super::inbox::Inbox;

use super::store::IndexedStore;
use super::*;
use busbench_master::Store;
use busbench_protocol::{Line, Protocol, Station};
use wasm_bindgen_test::wasm_bindgen_test;

#[wasm_bindgen_test]
async fn neither_kind_of_sleep_wakes_early() {
    let clock = BrowserClock::new();
    for micros in [0, 200, 1750, 9000] {
        let deadline = clock.now() + Duration::from_micros(micros);
        clock.sleep_exactly_until(deadline).await;
        assert!(clock.now() >= deadline);
        let deadline = clock.now() + Duration::from_micros(micros);
        clock.sleep_until(deadline).await;
        assert!(clock.now() >= deadline);
    }
}

#[wasm_bindgen_test]
async fn a_timeout_swallows_nothing_and_bytes_come_before_a_failure() {
    let clock = Rc::new(BrowserClock::new());
    let inbox = Inbox::new(clock.clone());
    assert_eq!(
        inbox.receive(clock.now() + Duration::from_millis(2)).await,
        Ok(None)
    );
    inbox.push(vec![1, 2]);
    inbox.fail(LinkError::Gone("pulled".into()));
    assert_eq!(
        inbox.receive(clock.now()).await.unwrap().unwrap().bytes,
        [1, 2]
    );
    assert_eq!(
        inbox.receive(clock.now()).await,
        Err(LinkError::Gone("pulled".into()))
    );
}

#[wasm_bindgen_test]
fn a_replugged_adapter_is_taken_back_only_if_it_cannot_be_its_twin() {
    use super::serial::replacement;
    assert_eq!(replacement(&[], &["new"]), Ok(Some(&"new")));
    assert_eq!(replacement(&["twin"], &["twin", "new"]), Ok(Some(&"new")));
    assert_eq!(replacement(&["twin"], &["twin"]), Ok(None));
    assert_eq!(replacement(&["twin"], &["new"]), Err(LinkError::Ambiguous));
    assert_eq!(
        replacement(&[], &["new", "newer"]),
        Err(LinkError::Ambiguous)
    );
}

#[wasm_bindgen_test]
async fn the_store_keeps_replaces_and_removes() {
    let store = IndexedStore::new("store-test");
    for (key, item) in [
        ("a", Some("old")),
        ("b", Some("gone")),
        ("a", Some("нове")),
        ("b", None),
        ("c/1", Some("one")),
        ("c/2", Some("two")),
    ] {
        store.save(key, item).await.unwrap();
    }
    assert_eq!(store.load_under("c/").await.unwrap().len(), 2);
    store.remove_under("c/").await.unwrap();
    assert!(store.room().await.is_some());
    assert_eq!(
        IndexedStore::new("store-test").load_under("").await,
        Ok(vec![("a".into(), "нове".into())])
    );
}

#[wasm_bindgen_test]
async fn the_store_saves_only_over_what_was_expected_and_tells_other_tabs() {
    let first = IndexedStore::new("tabs-test");
    let second = IndexedStore::new("tabs-test");
    let one = Ok(Some("one".into()));
    assert_eq!(
        first.compare_and_save("a", None, Some("one")).await,
        Ok(None)
    );
    assert_eq!(second.compare_and_save("a", None, Some("two")).await, one);
    assert_eq!(second.read("a").await, one);
    assert_eq!(first.compare_and_save("a", Some("one"), None).await, one);
    assert_eq!(second.read("a").await, Ok(None));
    while second.change_count() < 2 {
        gloo_timers::future::TimeoutFuture::new(1).await;
    }
    assert_eq!((first.change_count(), second.change_count()), (2, 2));
}

#[wasm_bindgen_test]
async fn the_engine_drives_the_simulator_in_real_time_and_publishes_each_change_once() {
    let host = Host::new("engine-test").await;
    host.connect(Source::Simulator(None)).await.unwrap();
    let (session, station) = (
        host.session().unwrap(),
        Station::new(Protocol::Modbus, 1, Line::new(115_200)),
    );
    let id = session.add(station).await.unwrap().id;
    session.set_control(true).await.unwrap();
    session
        .drive(id, "ch1.output", "75 %".into())
        .await
        .unwrap();
    assert!((host.simulator().unwrap().meter(station, 1).unwrap() - 16.0).abs() < 0.01);

    let mut publisher = Publisher::default();
    assert!(matches!(
        publisher.changes(&host.engine, Some(&session))[..],
        [Report::Library(_), Report::Values(_), Report::Session(_)]
    ));
    assert!(publisher.changes(&host.engine, Some(&session)).is_empty());
    session.disconnect().await;
}
