// Package reserve picks a loopback port for a server that must be told its port before it starts.
package reserve
