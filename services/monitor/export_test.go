package monitor

// These let the tests drive a core directly.
type Monitor = core

var New = newCore
