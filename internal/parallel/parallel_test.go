package parallel

import "testing"

func TestAPanicComesBackToTheCaller(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "last" {
			t.Errorf("recovered %v", cause)
		}
	}()
	For(1001, 10, func(from, to int) {
		if from == 1000 && to == 1001 {
			panic("last")
		}
	})
}
