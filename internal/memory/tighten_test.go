package memory

import (
	"runtime/debug"
	"testing"
)

func TestOverlappingRunsGiveTheCollectorsSettingBack(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(150))
	first, second := Tighten(true), Tighten(true)
	first()
	if percent := debug.SetGCPercent(20); percent != 20 {
		t.Errorf("the setting is %d while the second run goes on", percent)
	}
	second()
	if percent := debug.SetGCPercent(150); percent != 150 {
		t.Errorf("the setting is %d after both runs", percent)
	}
}
