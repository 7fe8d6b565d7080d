//! The HTTP server around the handlers.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::connect_info::{ConnectInfo, Connected};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::serve::IncomingStream;
use lcdrig_base::error::{Error, InputError, RigError};
use lcdrig_rig::interrupt;
use tokio::time::{sleep, timeout};

use crate::app::{App, Settings};
use crate::exchange::{Reply, Request};
use crate::guard::{Access, TOKEN_COOKIE};
use crate::handlers;
use crate::refusal::Refusal;

const USUAL_PORT: u16 = 6963;
/// A phone's photo fits.
const UPLOAD_MEGABYTES: usize = 20;
const UPLOAD_PATIENCE: Duration = Duration::from_secs(60);
/// For the unit in the socket to be switched off and recorded.
const WINDING_DOWN: Duration = Duration::from_secs(60);

/// The station's own end of a connection.
#[derive(Clone)]
struct ReachedAt(IpAddr);

impl Connected<IncomingStream<'_, tokio::net::TcpListener>> for ReachedAt {
    fn connect_info(stream: IncomingStream<'_, tokio::net::TcpListener>) -> Self {
        Self(stream.io().local_addr().map_or(Ipv4Addr::LOCALHOST.into(), |address| address.ip()))
    }
}

fn bind(access: &Access) -> Result<TcpListener, InputError> {
    let on_loopback = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let bound = access
        .listen
        .map_or_else(|| on_loopback(USUAL_PORT).or_else(|_| on_loopback(0)), TcpListener::bind);
    bound.map_err(|error| {
        InputError(format!("cannot listen there: {error}; give --listen another address or port"))
    })
}

async fn read_body(request: &mut Request, body: Body) -> Result<(), Refusal> {
    let (limit, large) = (UPLOAD_MEGABYTES << 20, || {
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, "large").about(UPLOAD_MEGABYTES)
    });
    if request
        .header("content-length")
        .is_some_and(|length| length.parse().is_ok_and(|length: u64| length > limit as u64))
    {
        return Err(large());
    }
    let read = timeout(UPLOAD_PATIENCE, to_bytes(body, limit)).await;
    request.take_body(read.ok().and_then(Result::ok).ok_or_else(large)?);
    Ok(())
}

async fn answer(
    app: Arc<App>,
    access: &Access,
    reached_at: IpAddr,
    whole: axum::extract::Request,
) -> Response {
    let (parts, body) = whole.into_parts();
    if !["GET", "HEAD", "POST"].contains(&parts.method.as_str()) {
        return StatusCode::METHOD_NOT_ALLOWED.into_response();
    }
    let mut request = Request::new(parts);
    let mut admitted = access.admit(&request, reached_at);
    // The token goes into a cookie, and out of the address bar.
    let signing_in = request.value("token").filter(|_| access.token.is_some() && !request.is_post);
    if let Some(token) = signing_in.filter(|_| admitted.is_ok()) {
        return Reply::redirect("/").with_cookie(TOKEN_COOKIE, token).into_response(&request);
    }
    if admitted.is_ok() {
        admitted = read_body(&mut request, body).await;
    }
    let respond = move || {
        let reply = admitted.and_then(|()| handlers::route(&app, &request));
        reply
            .unwrap_or_else(|refusal| handlers::refuse(&app, &request, &refusal))
            .into_response(&request)
    };
    let answered = tokio::task::spawn_blocking(respond).await;
    answered.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

/// So that the first page to need the suppliers' histories finds them ready.
fn read_histories(app: &App) {
    let lots = app.store().lots().unwrap_or_default();
    for lot in lots.iter().rev().take_while(|_| !interrupt::happened()) {
        app.store().outlines([lot]).ok();
        // A page that waits for the store gets it now.
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Until a signal ends it, and then with the module off. `ready` is told where it answers.
pub fn serve(
    settings: Settings,
    access: Access,
    ready: impl FnOnce(SocketAddr),
) -> Result<(), Error> {
    access.validate()?;
    let (listener, app) = (bind(&access)?, Arc::new(App::new(settings)?));
    interrupt::catch()?;
    let (shared, access, reader) = (Arc::clone(&app), Arc::new(access), Arc::clone(&app));
    std::thread::spawn(move || read_histories(&reader));
    let router = Router::new().fallback(move |ConnectInfo(ReachedAt(at)), request| {
        let (app, access) = (Arc::clone(&shared), Arc::clone(&access));
        async move { answer(app, &access, at, request).await }
    });
    let serving = async {
        listener.set_nonblocking(true)?;
        let listener = tokio::net::TcpListener::from_std(listener)?;
        ready(listener.local_addr()?);
        let service = router.into_make_service_with_connect_info::<ReachedAt>();
        tokio::spawn(axum::serve(listener, service).into_future());
        while !interrupt::happened() {
            sleep(Duration::from_millis(50)).await;
        }
        std::io::Result::Ok(())
    };
    let served =
        tokio::runtime::Builder::new_current_thread().enable_all().build().and_then(|runtime| {
            let served = runtime.block_on(serving);
            runtime.shutdown_background();
            served
        });
    if app.live.wait_while(WINDING_DOWN, |state| state.activity.is_some()).activity.is_some() {
        return Err(RigError(
            "the rig did not wind down, and the module may still have power".to_owned(),
        )
        .into());
    }
    served.map_err(|error| RigError(format!("the station's server failed: {error}")).into())
}
