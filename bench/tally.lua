-- Counts outcomes, and prints them as JSON on wrk's last line.

local threads = {}
completed, failed = 0, 0

function tally(succeeded)
  if succeeded then completed = completed + 1 else failed = failed + 1 end
end

function setup(thread) table.insert(threads, thread) end

function done(summary)
  local errors = summary.errors
  local good, bad = 0, errors.connect + errors.read + errors.write + errors.timeout
  for _, thread in ipairs(threads) do
    good, bad = good + thread:get("completed"), bad + thread:get("failed")
  end
  print(string.format('{"completed":%d,"failed":%d,"seconds":%f}', good, bad, summary.duration / 1e6))
end
