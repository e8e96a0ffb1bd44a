-- Asks for one of `count` keys at random: wrk URL -- PATH_PATTERN COUNT CONNECTION_HEADER
local pattern, count

function init(arguments)
  pattern = "GET " .. arguments[1] .. " HTTP/1.1\r\nHost: dka.example.com\r\nAccept: application/json\r\n" ..
            "Connection: " .. arguments[3] .. "\r\n\r\n"
  count = tonumber(arguments[2])
  if arguments[4] then
    local pause = tonumber(arguments[4])
    delay = function() return pause end
  end
end

function request()
  return string.format(pattern, math.random(count) - 1)
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format("RESULT %d %d %d %d %d\n", summary.requests, summary.duration, latency:percentile(99),
                         errors.status, errors.connect + errors.write + errors.timeout))
end
