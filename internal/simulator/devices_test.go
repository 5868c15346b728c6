package simulator

import (
	"bytes"
	"testing"
	"time"
)

func TestTR440SensorsAndExtremes(t *testing.T) {
	with(t, TR440, still, func(m master) {
		m.device.SetTemperature(1, -5)
		m.device.SetTemperature(1, 90)
		m.expect(0x1E, 0xFFFB, 60, 70, 80, 0xFFFB, 90, 60, 70, 80, 90, 90)
		m.write(0x1E, 1)
		m.expect(0x1E, 90)
		m.write(1, 1)
		m.expect(0x28, 194)
		m.expect(6, 230)

		m.device.SetSensor(1, SensorShortCircuit)
		m.device.SetSensor(2, SensorInterrupted)
		m.write(4, 0xFFFE)
		m.expect(0x28, 32767, 32766, 32748, 176, 1, 2, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0)
	})
}

func TestTR440AlarmDelayHysteresisAndLock(t *testing.T) {
	with(t, TR440, still, func(m master) {
		m.write(0x13, 10, 0, 0xFFFC)
		m.device.SetTemperature(2, 155)
		m.expect(0x31, 2, 2, 1, 0, 1, 1, 0, 1)
		time.Sleep(10 * time.Second)
		m.expect(0x33, 2)
		m.device.SetTemperature(2, 147)
		m.write(0x28, 1)
		m.expect(0x33, 2)
		m.device.SetTemperature(2, 60)
		m.expect(0x31, 0, 0, 4, 0, 0, 0, 1, 1)
		m.write(0x28, 1)
		m.expect(0x33, 0)
		m.expect(0x28, 50)

		m.device.SetAlarm(2, AlarmOn)
		m.expect(0x32, 2)
		m.device.SetAlarm(2, AlarmOff)
		m.expect(0x32, 0)
	})
}

func TestNVAVCommands(t *testing.T) {
	with(t, NVAVM2, still, func(m master) {
		expectInput := func(address, want uint16) {
			m.Helper()
			if got := m.readWith(4, address, 1)[0]; got != want {
				m.Errorf("input %d is %d, want %d", address, got, want)
			}
		}
		reboot := func() {
			m.device.Reboot()
			time.Sleep(3 * time.Second)
		}
		expectInput(65280, 668)
		expectInput(65281, 3)
		m.write(4096, 1, 25)
		expectInput(2, 70)
		reboot()
		m.expect(4096, 0, 0)
		m.write(4097, 25)
		m.write(65408, 7)
		reboot()
		m.expect(4097, 25)
		m.write(65408, 6)
		m.expect(4097, 0, 30)

		m.write(65408, 9)
		m.expect(4113, 400)
		m.write(4121, 4)
		m.write(65408, 9)
		m.expect(4113, 500)

		m.write(65408, 4)
		expectInput(1, 100)
		m.write(65408, 5)
		m.write(65408, 4)
		expectInput(1, 250)
		m.write(65408, 3)
		expectInput(1, 0)
		m.write(4102, 3)
		expectInput(12, 8)

		m.expect(65408, 0, 1, 1, 1)
		m.write(65409, 9)
		m.write(65408, 1)
		if m.ask(frame(1, 4, 1, 1)) != nil || m.ask(frame(9, 6, 65408, 2)) == nil {
			m.Error("it did not move to address 9")
		}
		if m.device.Address() != 200 || m.ask(frame(200, 4, 1, 1)) != nil {
			m.Error("at its factory baud rate it should be off this line")
		}
		m.expectBroken()
	})
}

func TestOldNVAVStoresEveryWrite(t *testing.T) {
	with(t, NVAVM2, Options{OldFirmware: RefuseWithException}, func(m master) {
		m.write(4097, 25)
		m.write(65408, 6)
		m.device.Reboot()
		time.Sleep(3 * time.Second)
		m.expect(4097, 25)
		if m.readWith(4, 65281, 1)[0] != 0 {
			m.Error("want software version 0")
		}
	})
}

func TestGenericBank(t *testing.T) {
	with(t, Generic, Options{}, func(m master) {
		m.expect(0, 1000, 1117)
		time.Sleep(5 * time.Second)
		m.expect(0, 1005, 1122)
		m.write(9000, 1, 2)
		m.expect(8999, 0, 1, 2)

		// The coil frames are the examples of the Modbus specification.
		m.ask(appendCRC(unhex("01 0F 0013 000A 02 CD01")))
		if reply := m.ask(frame(1, 1, 0x13, 10)); !bytes.Equal(reply, appendCRC(unhex("01 01 02 CD01"))) {
			m.Errorf("coils: % X", reply)
		}
		if request := frame(1, 5, 0xAC, 0xFF00); !bytes.Equal(m.ask(request), request) || m.device.Word(Coil, 0xAC) != 1 {
			m.Error("the coil was not set")
		}
		m.device.Set(Discrete, 1, 1)
		if reply := m.ask(frame(1, 2, 0, 3)); !bytes.Equal(reply, appendCRC(unhex("01 02 01 02"))) {
			m.Errorf("discrete inputs: % X", reply)
		}
		m.device.SetDead(true)
		if m.ask(frame(1, 3, 0, 1)) != nil {
			m.Error("a dead device answered")
		}
	})
}

func BenchmarkADayOfABurner(b *testing.B) {
	clock := newClock()
	d := MustDevice(LMV5, 1, Options{Now: clock.now})
	for b.Loop() {
		clock.pass(24 * time.Hour)
		d.Word(Holding, 0)
	}
}
