package config

import (
	"net"
	"net/netip"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps/yamlfile"
)

type serveFile struct {
	yamlfile.Source
	switchable
	Listen string   `key:"listen,required,short" doc:"The address and port to listen on, as in 127.0.0.1:5020."`
	Allow  []string `key:"allow" doc:"The addresses and networks that may connect, as in 192.168.1.0/24. Needed to listen beyond this machine."`
}

// loadServe returns nil for a bus that is not served. Its port must differ from those of the earlier buses.
func loadServe(c *checker, written busFile, units decode.Units, earlier []collector.Bus) *collector.Serve {
	file := written.Serve
	if file == nil {
		return nil
	}
	serve := &collector.Serve{Listen: file.Listen, Units: units}
	if written.ListenOnly {
		c.Addf(written.At("serve"), "serve: the bus is listen_only, so no request can be passed on. Remove one of the two")
	}
	for _, text := range file.Allow {
		network, err := netip.ParsePrefix(text)
		if host, hostErr := netip.ParseAddr(text); hostErr == nil {
			network, err = host.Unmap().Prefix(host.Unmap().BitLen())
		}
		if err != nil {
			c.Addf(file.At("allow"), "allow %.60q: expected an IP address or a network, as in 192.168.1.20 or 192.168.1.0/24",
				text)
		}
		serve.Allow = append(serve.Allow, network)
	}
	if file.Listen == "" {
		return serve
	}
	host, ok := splitAddress(file.Listen, 1)
	_, port, _ := net.SplitHostPort(file.Listen)
	switch {
	case !ok:
		c.Addf(file.At("listen"), "listen %.60q: expected an address and a port from 1 to 65535, as in 127.0.0.1:5020",
			file.Listen)
	case host != "localhost" && !net.ParseIP(host).IsLoopback() && len(file.Allow) == 0:
		c.Addf(file.At("listen"),
			"listen %q is open to the network, and Modbus has no password: list who may connect, as in `allow: [192.168.1.20]`",
			file.Listen)
	default:
		for _, other := range earlier {
			if other.Serve == nil {
				continue
			}
			otherHost, otherPort, _ := net.SplitHostPort(other.Serve.Listen)
			if otherPort == port && (otherHost == host || isAnyAddress(host) || isAnyAddress(otherHost)) {
				c.Addf(file.At("listen"), "port %s is already served by the bus %s; each bus needs its own", port, other.Name)
			}
		}
	}
	return serve
}
