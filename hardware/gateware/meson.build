# The portable part, which the tests simulate. build-bitstream builds it for a board.
gateware_sources = files(
  'chacha20.v',
  'cipher_source.v',
  'commands.v',
  'crc16.v',
  'frame_receiver.v',
  'frame_sender.v',
  'protocol.vh',
  'pulser.v',
  'replies.v',
  'table_source.v',
  'transmitter.v',
  'uart_receiver.v',
  'uart_sender.v',
  'watchdog.v',
)
