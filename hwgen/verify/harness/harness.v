// Clock, stream drivers and protocol checks around hwgen_top.
//
// cocotb writes a run's settings, raises `run`, and sleeps until `finished` follows. Beats come
// from beats.bin and updates.bin and go to results.hex, so no Python runs while the clock does.
// The settings are those of hwgen.verify.runs.Run. The macros come from a file that is generated
// for a design.
module harness;
  localparam IN_BITS = `HWGEN_IN_BITS, OUT_BITS = `HWGEN_OUT_BITS, OUT_BEATS = `HWGEN_OUT_BEATS;
  localparam CLASS_BITS = `HWGEN_CLASS_BITS, OUT_WORDS = (OUT_BITS + 63) / 64;
  localparam DECISION_BEATS = `HWGEN_DECISION_BEATS;
  // Keep in step with hwgen.verify.session.Fault.
  localparam UNKNOWN = 1, UNSTABLE = 2, EXTRA = 3, FRAMING = 4, HANG = 5, STOPPED = 6;
  localparam IDLE = 0, ACTIVE = 1, LINGER = 2, RESET = 3;

  reg [31:0] run /*verilator public_flat_rw*/ = 0;
  reg [31:0] first_beat /*verilator public_flat_rw*/ = 0;
  reg [31:0] beats /*verilator public_flat_rw*/ = 0;
  reg [31:0] results /*verilator public_flat_rw*/ = 0;
  reg [31:0] source_stall /*verilator public_flat_rw*/ = 0;
  reg [31:0] sink_stall /*verilator public_flat_rw*/ = 0;
  reg [31:0] garbage /*verilator public_flat_rw*/ = 0;
  reg [31:0] hold /*verilator public_flat_rw*/ = 0;
  reg [31:0] burst /*verilator public_flat_rw*/ = 0;
  reg [31:0] take /*verilator public_flat_rw*/ = 0;
  reg [31:0] until_waiting /*verilator public_flat_rw*/ = 0;
  reg [31:0] linger /*verilator public_flat_rw*/ = 0;
  reg [31:0] reset /*verilator public_flat_rw*/ = 0;
  reg [31:0] update_bytes /*verilator public_flat_rw*/ = 0;
  reg [63:0] patience /*verilator public_flat_rw*/ = 0;
  reg [63:0] dump_from /*verilator public_flat_rw*/ = 0;
  reg [63:0] stop_at /*verilator public_flat_rw*/ = 0;

  reg [31:0] finished /*verilator public_flat_rd*/ = 0;
  reg [31:0] fault /*verilator public_flat_rd*/ = 0;
  reg [31:0] taken /*verilator public_flat_rd*/ = 0;
  reg [63:0] cycle /*verilator public_flat_rd*/ = 0;
  reg [63:0] busy /*verilator public_flat_rd*/ = 0;
  // The cycles from the first packet's end to the first result's start.
  reg [31:0] compute /*verilator public_flat_rd*/ = 0;
  // The update port's outputs at a run's end, under a bit that says that none is X.
  reg [63:0] update_status /*verilator public_flat_rd*/ = 0;

  reg clk = 0, rst = 1;
  always #5 clk = ~clk;

  reg [IN_BITS-1:0] s_data = 0;
  reg s_valid = 0, s_last = 0, m_ready = 0;
  wire [OUT_BITS-1:0] m_data;
  wire [CLASS_BITS-1:0] m_user;
  wire s_ready, m_valid, m_last;
  reg [7:0] w_data = 0;
  reg w_valid = 0, w_last = 0;
  wire w_ready, weights_valid, update_rejected;
  wire [31:0] weights_checksum;

  hwgen_top dut (
`ifdef HWGEN_UPDATES
      .w_axis_tdata(w_data), .w_axis_tvalid(w_valid), .w_axis_tready(w_ready),
      .w_axis_tlast(w_last), .weights_valid(weights_valid), .weights_checksum(weights_checksum),
      .update_rejected(update_rejected),
`endif
      .clk(clk), .rst(rst),
      .s_axis_tdata(s_data), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
      .s_axis_tlast(s_last),
      .m_axis_tdata(m_data), .m_axis_tvalid(m_valid), .m_axis_tready(m_ready),
      .m_axis_tlast(m_last), .m_axis_tuser(m_user)
  );

  integer beats_file, updates_file, starts_file, results_file, probes_file, status, word;
  initial begin
    beats_file = $fopen("beats.bin", "rb");
    updates_file = $fopen("updates.bin", "rb");
    starts_file = $fopen("starts.hex", "w");
    results_file = $fopen("results.hex", "w");
    probes_file = $fopen("probes.hex", "w");
  end

  // The bench's own state changes at once. Only the design's inputs wait for the edge to pass.
  reg [1:0] state = IDLE;
  reg [31:0] random = 32'h2545f491, to_send = 0, received = 0, out_beat = 0;
  reg [31:0] owed = 0, waited = 0, credit = 0, lingered = 0, found = 0, to_load = 0;
  reg [63:0] silence = 0;
  reg in_packet = 0, stalled = 0, offering = 0, first_sent = 0, first_seen = 0;
  reg [IN_BITS+7:0] record;
  reg [OUT_BITS+CLASS_BITS:0] stalled_beat;
  reg [64*OUT_WORDS-1:0] wide_data;
  reg [31:0] wide_user;
  reg decides = 0;

  `HWGEN_PROBES

  task watch_input;
    if (s_valid && s_ready) begin
      if (!in_packet) begin
        owed = owed + 1;
        $fwrite(starts_file, "%h%h\n", run, cycle);
      end
      in_packet = !s_last;
      first_sent = first_sent || s_last;
      offering = 0;
      silence = 0;
    end
  endtask

  task watch_output;
    begin
      decides = (out_beat + 1) % DECISION_BEATS == 0;
      if (^{s_ready, m_valid} === 1'bx) found = UNKNOWN;
      else if (stalled && (!m_valid || {m_last, m_user, m_data} !== stalled_beat)) found = UNSTABLE;
      else if (m_valid) begin
        if (owed == 0) found = EXTRA;
        else if (^{m_last, m_data} === 1'bx || (decides && ^m_user === 1'bx)) found = UNKNOWN;
        else if (m_last != (out_beat == OUT_BEATS - 1)) found = FRAMING;
        else if (m_ready) take_beat;
        else waited = waited + 1;
        stalled_beat = {m_last, m_user, m_data};
        first_seen = 1;
      end
      stalled = m_valid && !m_ready;
      if (first_sent && !first_seen) compute = compute + 1;
      // While the bench itself holds a beat up, the design is not to blame.
      if (state == ACTIVE && !stalled) silence = silence + 1;
      if (silence > patience) found = HANG;
    end
  endtask

  task take_beat;
    begin
      wide_data = m_data;
      wide_user = decides ? m_user : 0;
      $fwrite(results_file, "%h%h%h", run, cycle, wide_user);
      // A simulator prints only so many bits at once.
      for (word = OUT_WORDS - 1; word >= 0; word = word - 1)
        $fwrite(results_file, "%h", wide_data[64*word+:64]);
      $fwrite(results_file, "\n");
      taken = taken + 1;
      if (credit != 0) credit = credit - 1;
      waited = 0;
      silence = 0;
      out_beat = m_last ? 0 : out_beat + 1;
      if (m_last) begin
        owed = owed - 1;
        received = received + 1;
      end
    end
  endtask

  // A run's update goes first. `to_load` counts the bytes that the design has not taken yet.
  task drive_update;
    begin
      if (w_valid && w_ready) begin
        to_load = to_load - 1;
        silence = 0;
      end
      if (to_load != 0 && (!w_valid || w_ready)) begin
        status = $fgetc(updates_file);
        w_data <= status[7:0];
        w_last <= to_load == 1;
      end
      w_valid <= to_load != 0;
    end
  endtask

  task drive_streams;
    begin
      if (source_stall != 0 || sink_stall != 0 || garbage != 0) begin
        random = random ^ (random << 13);
        random = random ^ (random >> 17);
        random = random ^ (random << 5);
      end
      if (!offering) begin
        if (to_send != 0 && to_load == 0 && random[7:0] >= source_stall) begin
          status = $fread(record, beats_file);
          {s_last, s_data} <= record[IN_BITS:0];
          to_send = to_send - 1;
          offering = 1;
        end else if (garbage != 0) begin
          s_data <= {(IN_BITS + 31) / 32{random}};
          s_last <= random[16];
        end
      end
      s_valid <= offering;
      if (credit == 0 && waited >= hold) credit = burst;
      m_ready <= taken < take && (hold == 0 || credit != 0) && random[15:8] >= sink_stall;
    end
  endtask

  task begin_run;
    begin
      status = $fseek(beats_file, first_beat * (IN_BITS / 8 + 1), 0);
      to_send = beats;
      to_load = update_bytes;
      {received, taken, waited, credit, lingered, silence, busy} = 0;
      state = ACTIVE;
    end
  endtask

  task end_run;
    begin
      write_standing_probes;
      update_status = {1'b1, s_ready, weights_valid, update_rejected, weights_checksum};
      if (^update_status === 1'bx) update_status = 0;
      $fflush(starts_file);
      $fflush(results_file);
      $fflush(probes_file);
      state = IDLE;
      finished <= run;
    end
  endtask

  always @(posedge clk)
    if (fault == 0) begin
      if (rst) {owed, out_beat, in_packet, stalled, offering} = 0;
      else begin
        watch_input;
        watch_output;
        watch_probes;
      end
      rst <= 0;
      if (stop_at != 0 && cycle == stop_at) found = STOPPED;

      if (state == IDLE && run != finished) begin_run;
      else if (state == RESET) end_run;
      else if (state == ACTIVE)
        if (until_waiting != 0 ? stalled && taken == take
            : to_send == 0 && to_load == 0 && !offering && received >= results)
          state = LINGER;
      if (state == LINGER) begin
        if (lingered < linger) lingered = lingered + 1;
        else if (reset != 0) state = RESET;
        else end_run;
      end

      if (state == RESET) begin
        rst <= 1;
        s_valid <= 0;
        to_send = 0;
      end else begin
        drive_update;
        drive_streams;
      end

      if (found != 0) begin
        fault = found;
        end_run;
      end else cycle = cycle + 1;
`ifdef HWGEN_WAVEFORM
      if (cycle == dump_from && found == 0) begin
        $dumpfile("waveform.vcd");
        $dumpvars(0, dut);
      end
`endif
    end
endmodule
