// The firmware's two links, as stdin and stdout. Each sends one zero once it is up, and returns what to call now and then.
const ready = () => process.stdout.write(Buffer.from([0]));

exports.usb = (pico, { USBCDC }, onInput) => {
  const USB_POWER = 24;
  pico.gpio[USB_POWER].setInputValue(true);
  const port = new USBCDC(pico.usbCtrl);
  port.onSerialData = (bytes) => process.stdout.write(Buffer.from(bytes));
  // Its host forgets an endpoint that is made ready before the descriptors are read. A real one finds it ready.
  const [readyEarly, onEndpointRead] = [new Map(), pico.usbCtrl.onEndpointRead];
  pico.usbCtrl.onEndpointRead = (endpoint, size) => readyEarly.set(endpoint, size);
  port.onDeviceConnected = () => {
    pico.usbCtrl.onEndpointRead = onEndpointRead;
    readyEarly.forEach((size, endpoint) => onEndpointRead(endpoint, size));
    onInput((bytes) => bytes.forEach((byte) => port.sendSerialByte(byte)));
    ready();
  };
  return () => {};
};

// The emulator's UART takes no time, so bytes wait for room in its FIFO.
exports.uart = (pico, _, onInput) => {
  const [uart, incoming, outgoing] = [pico.uart[0], [], []];
  // It lacks the register of receive errors, which would read as all of them.
  const [RECEIVE_STATUS, read] = [4, uart.readUint32.bind(uart)];
  uart.readUint32 = (offset) => (offset === RECEIVE_STATUS ? 0 : read(offset));
  uart.onByte = (byte) => outgoing.push(byte);
  onInput((bytes) => incoming.push(...bytes));
  let isUp = false;
  return () => {
    if (!isUp && (isUp = uart.enabled)) ready();
    while (incoming.length && !uart.rxFIFO.full) uart.feedByte(incoming.shift());
    if (outgoing.length) process.stdout.write(Buffer.from(outgoing.splice(0)));
  };
};
