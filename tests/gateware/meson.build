# The program builds without these tools. tests/run installs them, and configures again if it finds
# the failing test that stands in for the others.
if find_program('verilator', required: false).found()
  verilated = custom_target('verilated',
    output: 'verilated.o',
    command: [files('verilate'), '@OUTPUT@'],
    depend_files: [gateware_sources, files('model.cpp', 'model.h')],
  )
  board_lib = static_library('epcd-test-board', 'board.c', verilated, dependencies: emulator_dep)
  foreach name : ['test-cipher', 'test-commands', 'test-pulses']
    test('gateware' / name,
      executable(name, name + '.c', link_with: board_lib, link_args: '-lstdc++',
        dependencies: [emulator_dep, sodium_dep]),
      env: emulator_env, protocol: 'tap', timeout: 600, depends: [comma_locale, pty_shim])
  endforeach
else
  test('gateware/verilator-is-missing', find_program('false'))
endif

# None of our C runs in this one, so the sanitizers have nothing to add. It is long: start it first.
if get_option('b_sanitize') == 'none'
  test('gateware/test-bitstream',
    executable('test-bitstream', 'test-bitstream.c', dependencies: [support_dep, json_dep]),
    env: test_env, protocol: 'tap', timeout: 900, priority: 1)
endif
