package recorder

import "github.com/volstream/volstream/services"

// These let the tests give the recorder a log of their own.
type Recorder = recorder

var New = newRecorder

func (r *recorder) Core(market string) services.Core { return r.core(market) }
