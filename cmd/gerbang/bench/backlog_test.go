package bench

import "testing"

func TestABacklogThatComesAndGoesHasNotGrown(t *testing.T) {
	var steady, slipping backlog
	for made := range int64(1000) {
		steady.note(made % 50)
		slipping.note(made%50 + made/5)
	}
	if got := steady.growth(); got != 0 {
		t.Errorf("growth of a steady backlog: got %v, want 0", got)
	}
	if got := slipping.growth(); got != 0.2 {
		t.Errorf("growth with one in five left behind: got %v, want 0.2", got)
	}
}
