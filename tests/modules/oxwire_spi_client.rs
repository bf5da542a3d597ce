// SPDX-License-Identifier: GPL-2.0

//! Lets tests use `abstractions::spi` in ways that no driver does.
//!
//! It binds to an `oxwire,test-spi-client` node. A `write()` to `/dev/oxwire-spi-client` is a
//! command:
//!
//! - `hold`: locks the bus, sends the byte 1, and waits for `proceed`.
//! - `sequence`: sends 1, waits for `proceed`, and sends 2, all without interruption.
//! - `proceed`: ends such a wait.
//! - `detach`: detaches the client.
//! - `interrupt`: requests the interrupt, and keeps it for as long as any file is open.

#![deny(unsafe_code)]

#[path = "../.."]
mod product {
    pub(crate) mod abstractions;
}

use abstractions::{
    completion::Completion,
    node::{
        Node,
        Operations, //
    },
    spi,
    uaccess::UserBuffer,
};
use kernel::{
    device::Core,
    device_id::IdTable,
    fs::{
        file::Offset,
        File, //
    },
    new_mutex, of,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    },
    time::Msecs,
};
use product::abstractions;

kernel::module_driver!(<T>, spi::Adapter<T>, {
    type: ClientDriver,
    name: "oxwire_spi_client",
    authors: ["The Oxwire developers"],
    description: "Unusual uses of an SPI device for tests",
    license: "GPL v2",
});

kernel::of_device_table!(
    OF_TABLE,
    (),
    [(of::DeviceId::new(c"oxwire,test-spi-client"), ())]
);
kernel::module_device_table!(
    "spi", spi::DeviceId, SPI_TABLE, @none, [spi::DeviceId::new(c"test-spi-client")]
);

/// The longest wait for `proceed`, so that a test that fails still ends.
const PROCEED_TIMEOUT_MS: Msecs = 30_000;

struct ClientDriver;

impl spi::Driver for ClientDriver {
    type IdInfo = ();
    type Data<'bound> = Node<Commands>;

    const OF_ID_TABLE: of::IdTable<()> = &OF_TABLE;
    const SPI_ID_TABLE: &'static dyn IdTable<spi::DeviceId, ()> = &SPI_TABLE;

    fn probe<'bound>(
        _: &'bound spi::Device<Core<'_>>,
        _: Option<&'bound ()>,
        client: Arc<spi::Client>,
    ) -> impl PinInit<Node<Commands>, Error> + 'bound {
        let shared = pin_init!(Shared {
            client,
            proceed <- Completion::new(),
            interrupt <- new_mutex!(None),
        });
        let shared = Arc::pin_init(shared, GFP_KERNEL)?;
        Node::new(None, fmt!("oxwire-spi-client"), shared)
    }

    fn unbind<'bound>(_: &'bound spi::Device<Core<'_>>, _: Pin<&Node<Commands>>) {}

    fn suspend(_: Pin<&Node<Commands>>) -> Result {
        Ok(())
    }

    fn resume(_: Pin<&Node<Commands>>) {}
}

struct Ignore;

impl spi::InterruptHandler for Ignore {
    fn handle(&self) {}
}

#[pin_data]
struct Shared {
    client: Arc<spi::Client>,
    #[pin]
    proceed: Completion,
    #[pin]
    interrupt: Mutex<Option<spi::Interrupt<Ignore>>>,
}

/// Sends one byte.
fn send(bus: &mut spi::BusGuard<'_, '_>, byte: u8) -> Result {
    let mut buffer = spi::Buffer::new(1, GFP_KERNEL)?;
    buffer.fill(byte);
    let mut message = spi::Message::new(1, GFP_KERNEL)?;
    message.push(spi::Transfer {
        tx: spi::Data::Buffer(0),
        len: 1,
        ..Default::default()
    })?;
    bus.run(&mut message, &mut buffer).map(drop)
}

/// An open file.
struct Commands(Arc<Shared>);

#[vtable]
impl Operations for Commands {
    type Shared = Shared;

    fn open(shared: &Arc<Shared>, _: &File) -> impl PinInit<Self, Error> {
        Ok(Self(shared.clone()))
    }

    fn write(&self, _: &File, from: UserBuffer, _: &mut Offset) -> Result<usize> {
        let (client, proceed) = (&self.0.client, &self.0.proceed);
        let mut command = KVec::new();
        from.reader().read_all(&mut command, GFP_KERNEL)?;
        match &*command {
            b"hold" => {
                let mut session = client.lock()?;
                let mut bus = session.wait_for_bus()?;
                send(&mut bus, 1)?;
                proceed.wait(PROCEED_TIMEOUT_MS)?;
            }
            b"sequence" => client.lock()?.without_interruption(|session| {
                send(&mut session.wait_for_bus()?, 1)?;
                proceed.wait(PROCEED_TIMEOUT_MS)?;
                send(&mut session.wait_for_bus()?, 2)
            })?,
            b"proceed" => proceed.complete(),
            b"detach" => client.detach(),
            b"interrupt" => {
                let interrupt = spi::Interrupt::request(client, c"oxwire_spi_client", Ignore)?;
                *self.0.interrupt.lock() = Some(interrupt);
            }
            _ => return Err(EINVAL),
        }
        Ok(command.len())
    }
}
