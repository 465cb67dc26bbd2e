//! The change feed's gRPC call. Messages are built as the client reads, so a slow one costs little.

use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, stream::BoxStream};
use tokio::sync::Notify;
use tonic::{Request, Response, Status, Streaming};

use super::Store;
use crate::proto::cdcpb::{ChangeDataEvent, ChangeDataRequest, change_data_server::ChangeData};

struct Call {
    store: Store,
    id: u64,
    wake: Arc<Notify>,
}

impl Call {
    async fn next(&self) -> Result<Option<ChangeDataEvent>, Status> {
        loop {
            let scanning = {
                let mut world = self.store.running()?;
                world.start_scans();
                if let Some(message) = world.next_message(self.id) {
                    return Ok(Some(message));
                }
                let Some(stream) = world.feeds.streams.get(&self.id) else { return Ok(None) };
                stream.is_scanning()
            };
            tokio::select! {
                () = self.wake.notified() => {}
                () = tokio::time::sleep(Duration::from_millis(1)), if scanning => {}
            }
        }
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.store.world.lock().feeds.streams.remove(&self.id);
    }
}

#[tonic::async_trait]
impl ChangeData for Store {
    type EventFeedV2Stream = BoxStream<'static, Result<ChangeDataEvent, Status>>;

    async fn event_feed_v2(
        &self,
        request: Request<Streaming<ChangeDataRequest>>,
    ) -> Result<Response<Self::EventFeedV2Stream>, Status> {
        let features = request.metadata().get("features").map(|all| all.to_str().unwrap_or(""));
        let mut names = features.iter().flat_map(|all| all.split(',')).map(str::trim);
        if let Some(unknown) = names.find(|&name| name != "stream-multiplexing") {
            return Err(Status::unimplemented(unknown));
        }
        let (id, wake) = self.running()?.feeds.open(self.index, features.is_some());
        let call = Call { store: self.clone(), id, wake: wake.clone() };
        let (world, mut requests) = (self.world.clone(), request.into_inner());
        tokio::spawn(async move {
            while let Ok(Some(request)) = requests.message().await {
                world.lock().handle_request(id, &request);
            }
            // Closing the request side ends every subscription.
            world.lock().feeds.streams.remove(&id);
            wake.notify_one();
        });
        // TiKV sends its headers with the first message, so a client that awaits them before it
        // registers a region hangs.
        let first = call.next().await?;
        let rest = futures::stream::try_unfold(call, |call| async {
            Ok(call.next().await?.map(|message| (message, call)))
        });
        Ok(Response::new(futures::stream::iter(first.map(Ok)).chain(rest).boxed()))
    }
}
