package bench

import "testing"

func TestABacklogThatComesAndGoesHasNotGrown(t *testing.T) {
	var steady, slipping backlog
	for made := range int64(1000) {
		steady.note(made % 50)
		slipping.note(made%50 + made/5)
	}
	if steady.growth() != 0 || slipping.growth() != 0.2 {
		t.Errorf("steady %v, and one in five left behind %v", steady.growth(), slipping.growth())
	}
}
