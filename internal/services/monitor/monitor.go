// Package monitor turns a market's calibrations into alerts.
package monitor
