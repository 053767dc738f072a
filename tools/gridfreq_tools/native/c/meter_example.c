/* The $profile meter at $rate_hz S/s. Reads $bits-bit ADC counts from stdin, $phases to a line, and
 * prints its reports and events. The calls are those of gridfreq.Meter, in the same order. */
#include <stdio.h>
#include <stdlib.h>

#include "meter.h"

#define PHASES $phases
#define REPORT_TICKS $report_ticks
#define ALL(array) array, (int32_t)(sizeof(array) / sizeof *(array))

/* As gridfreq.Meter starts them. records.py gives the layout of a report and of an event. */
$arrays
static int ticks_to_report = $ticks_to_report;
static const char *const statuses[] = {$statuses};
static const char *const events[] = {$events};

void gf_fail(gf_fault fault, const char *function) {
    fprintf(stderr, "fault %d in %s\n", (int)fault, function);
    abort();
}

static void emit_events(void) {
    while (gridfreq_meter_next_sag(ALL(sags), ALL(sag_marks), ALL(front), ALL(event), ALL(event_floats))
           || gridfreq_meter_next_trip(ALL(relay), ALL(relay_marks), ALL(front), ALL(event), ALL(event_floats))) {
        printf("%s %g\n", events[event[2]], event_floats[1]);
    }
}

static void take_tick(void) {
    gridfreq_meter_band_pass(ALL(front), ALL(ring), ALL(taps), 0, ALL(filtered));
    gridfreq_meter_track_frequency(ALL(method), ALL(offsets_hz), ALL(filtered));
    gridfreq_meter_watch_signal(ALL(guard), ALL(signal), ALL(front), ALL(ring));
    int32_t cycle_samples =
        gridfreq_meter_fit_voltages(ALL(voltage), ALL(basis), ALL(front), ALL(ring), ALL(cycle), ALL(tick));
    gridfreq_meter_follow_sags(
        ALL(sags), ALL(sag_marks), ALL(front), ALL(report), ALL(cycle), ALL(tick), cycle_samples);
    emit_events();
}

static void make_report(void) {
    int32_t interrupted = sag_marks[GRIDFREQ_METER_INTERRUPTED];
    gridfreq_meter_estimate_frequency(ALL(method), ALL(offsets_hz), ALL(weights), ALL(estimate));
    int32_t grade = gridfreq_meter_grade_estimate(ALL(guard), ALL(signal), ALL(residuals), ALL(estimate), PHASES);
    int32_t status =
        gridfreq_meter_judge(ALL(reporter), ALL(front), ALL(report), ALL(estimate), ALL(cycle), grade, interrupted);
    gridfreq_meter_publish(ALL(reporter), ALL(front), ALL(report), ALL(estimate), status);
    gridfreq_meter_describe_voltages(ALL(voltage), ALL(basis), ALL(front), ALL(cycle), ALL(report), ALL(report_floats));
    gridfreq_meter_protect(ALL(relay), ALL(relay_marks), ALL(report), grade, interrupted);
    emit_events();
    /* Only the first two statuses, ok and hold, come with a frequency. */
    printf(status <= 1 ? "%s %.6f\n" : "%s\n", statuses[status], report[3] / 1e6);
}

int main(void) {
    uint16_t counts[PHASES];
    for (int phase = 0; scanf("%hu", &counts[phase]) == 1; phase = (phase + 1) % PHASES) {
        /* `take` accepts longer blocks too: call it again from where it says a tick ended. */
        if (phase == PHASES - 1 && gridfreq_meter_take(ALL(front), ALL(ring), ALL(counts), 0)) {
            take_tick();
            if (--ticks_to_report == 0) {
                ticks_to_report = REPORT_TICKS;
                make_report();
            }
        }
    }
    return 0;
}
