package parallel

import (
	"runtime"
	"sync"
	"testing"
)

func TestOverlappingRunsGiveTheThreadsBack(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(6))
	expect := func(when string, want int) {
		t.Helper()
		if got := runtime.GOMAXPROCS(0); got != want || Allowed() != 6 {
			t.Errorf("%s there are %d threads of %d, want %d of 6", when, got, Allowed(), want)
		}
	}
	first, second := Limit(3), Limit(1)
	expect("during both runs", 3)
	first()
	expect("once the first has ended", 1)
	second()
	expect("after both", 6)

	var runs sync.WaitGroup
	for i := range 32 {
		runs.Go(func() { Limit(1 + i%4)() })
	}
	runs.Wait()
	expect("after many at once", 6)
}
