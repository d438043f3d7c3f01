//go:build !linux

package runner

func giveWay(work func()) { work() }
