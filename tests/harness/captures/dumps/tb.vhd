-- Sends TRAFFIC of tests/recordings.py on a pulled-up bus. `make.sh` turns it into the dumps beside it.
library ieee;
use ieee.std_logic_1164.all;

entity tb is
end entity;

architecture sim of tb is
  signal scl, sda : std_logic := 'Z';
  signal gpio : std_logic_vector(3 downto 0);
begin
  scl <= 'H';
  sda <= 'H';
  gpio <= scl & sda & "01";

  process
    subtype byte is std_logic_vector(7 downto 0);
    procedure put(signal pin : out std_logic; level : std_logic; delay : natural) is begin
      wait for delay * 1 us;
      if level = '0' then pin <= '0'; else pin <= 'Z'; end if;
    end;
    procedure start is begin put(sda, '1', 2); put(scl, '1', 3); put(sda, '0', 5); put(scl, '0', 5); end;
    procedure stop is begin put(sda, '0', 2); put(scl, '1', 3); put(sda, '1', 5); wait for 500 us; end;
    procedure send(value : byte; nack : std_logic) is
      constant bits : std_logic_vector(8 downto 0) := value & nack;
    begin
      for k in bits'range loop put(sda, bits(k), 2); put(scl, '1', 3); put(scl, '0', 5); end loop;
    end;
    procedure write(address, value : byte) is begin
      start; send(x"6C", '0'); send(address, '0'); send(value, '0'); stop;
    end;
  begin
    wait for 1 ms;
    write(x"11", x"00"); write(x"18", x"07");
    start; send(x"A0", '1'); stop;
    write(x"19", x"7F");
    start; send(x"6C", '0'); send(x"19", '0'); start; send(x"6D", '0'); send(x"7F", '1'); stop;
    wait;
  end process;
end architecture;
