//! Requests to the leader of a region.

use tailrace_core::{Error, Reason, Result};
use tonic::{Response, Status, transport::Channel};

use super::{CODECS, Cluster, LARGEST_MESSAGE, Region, not_serving};
use crate::{
    proto::{
        region,
        tikvpb::{Context, tikv_client::TikvClient},
    },
    span::Key,
};

impl Cluster {
    pub(super) async fn ask_leader<T, F>(
        &self,
        region: &Region,
        request: impl FnOnce(TikvClient<Channel>, Option<Context>) -> F,
        region_error: impl FnOnce(&T) -> &Option<region::Error>,
    ) -> Result<T>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let context = Context {
            region_id: region.id,
            region_epoch: region.epoch,
            peer: Some(region.leader),
            not_fill_cache: true,
            cluster_id: self.id,
            ..Context::default()
        };
        let server = self.store(region.leader.store_id).await?;
        let client = |channel| {
            CODECS
                .into_iter()
                .fold(TikvClient::new(channel), TikvClient::accept_compressed)
                .max_decoding_message_size(LARGEST_MESSAGE)
        };
        let answer = self.call(&server, |channel| request(client(channel), Some(context))).await?;
        let Some(error) = region_error(&answer) else { return Ok(answer) };
        // Its message can quote a key, which holds the user's data.
        let cause = match error {
            region::Error { not_leader: Some(_), .. } => "does not lead",
            region::Error { server_is_busy: Some(_), .. } => "is too busy for",
            _ => "does not serve",
        };
        if error.store_not_match.is_some() {
            self.known().stores.remove(&region.leader.store_id);
        }
        Err(not_serving(format!("{server} {cause} region {}", region.id)))
    }

    /// The region in which `start` lies, and where it ends if that is before `end`.
    pub(super) async fn first_region(
        &self,
        start: &Key,
        end: &Key,
    ) -> Result<(Region, Option<Key>)> {
        let region = self.region_of(&start.bound()).await?;
        let misshapen = || {
            Error::new(Reason::NotUnderstood, format!("region {} does not end at a key", region.id))
                .remedy("Merge it with the next, through `pd-ctl operator add merge-region`")
        };
        let border = region.end_before(&end.bound()).map(|end| end.key().ok_or_else(misshapen));
        let border = border.transpose()?;
        Ok((region, border))
    }
}
