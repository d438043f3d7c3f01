// Package faults tests volstream's promises on real processes over loopback, by killing, pausing
// and restarting them and their NATS servers. The tests need Unix signals.
package faults
