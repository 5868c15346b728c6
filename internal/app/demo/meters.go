package demo

import (
	"embed"

	"modbus-collector/internal/simulator"
)

// meterMaps are copies of those in examples/, which go:embed cannot reach.
//
//go:embed gas-meter.yaml heat-meter.yaml
var meterMaps embed.FS

// metersText goes on from configText. The meters have no past, since to replay one would slow the start.
const metersText = `  - name: meters
    url: %s
    baud: 19200
    parity: even
    devices:
      - {name: gas, map: gas-meter.yaml, address: 6}
      - {name: heat, map: heat-meter.yaml, address: 7}
computed:
  - name: boiler-house
    points:
      - name: efficiency
        expression: 100 * increase(heat.energy, 20s) / (10 * increase(gas.volume, 20s))
        unit: "%%"
        decimals: 0
        show: headline
        note: Heat over gas in the last 20 seconds, at 10 kWh for each m³.
      - name: efficiency_last_day
        expression: 100 * increase(heat.energy, 24h) / (10 * increase(gas.volume, 24h))
        unit: "%%"
        decimals: 1
        show: main
      - {name: gas_power, expression: 10 * gas.flow, unit: kW, decimals: 0, show: main}
`

// startMeters serves a line with a gas meter and a heat meter, which follow the burners.
func (p *Plant) startMeters() error {
	burners := []*simulator.Device{p.devices[1].Device, p.devices[2].Device, p.devices[3].Device}
	gas, heat := simulator.NewGasMeter(6, burners), simulator.NewHeatMeter(7, burners)
	line := simulator.NewLine(simulator.LineOptions{}, gas, heat)
	endpoint, err := line.ListenRTUOverTCP("127.0.0.1:0")
	if err == nil {
		p.endpoints = append(p.endpoints, endpoint)
	}
	return err
}
